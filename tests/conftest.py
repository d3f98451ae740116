import gc
import os

import hypothesis
import pytest

from broker.scheduling import collect_seldom
from tests.support.live import Antlab, Mosquitto

# Hundreds of processes load numpy, and starting its threads takes each a tenth of a second.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")

_REAL_PARTS = {"antlab", "mosquitto", "on_each_broker", "browser"}
_FOLDERS_OF_LIVE_LABS = {"live", "linux", "dashboard"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that starts processes is slow, and need not say so."""
    for item in items:
        if _REAL_PARTS & set(item.fixturenames) or item.path.parent.name in _FOLDERS_OF_LIVE_LABS:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def antlab(tmp_path):
    """The command, with its own list of labs. Whatever the test leaves running is stopped."""
    command = Antlab(tmp_path)
    yield command
    command.clean_up()


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(params=["embedded", "mosquitto"])
def on_each_broker(request):
    """The command, set to use one broker and then the other."""
    url = request.getfixturevalue("mosquitto").url if request.param == "mosquitto" else None
    command = request.getfixturevalue("antlab")
    if url:
        command.env["ANTLAB_BROKER"] = url
    return command


def pytest_collection_finish():
    """As the command does. Otherwise every full collection scans all the tests and all that they import."""
    gc.freeze()
    collect_seldom()
