import subprocess
import sys

import pytest

PASS_LARGE_FRAMES = """
import psutil
from broker.allocator import give_back_large_blocks

give_back_large_blocks()
before = psutil.Process().memory_info().rss
b"x" * 2**23
frames = [b"x" * 2**22 for _ in range(11)]
del frames[:-1]
print(psutil.Process().memory_info().rss - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only glibc is asked")
def test_the_memory_of_large_frames_is_given_back():
    grown = subprocess.run([sys.executable, "-c", PASS_LARGE_FRAMES], check=True, capture_output=True).stdout
    assert int(grown) < 2 * 2**22
