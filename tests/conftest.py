import fcntl
import gc
import os
import sys

import pytest

from broker.scheduling import collect_seldom
from tests.support.live import Antlab, Mosquitto
from tests.support.ordering import spread

# Collection makes millions of objects and next to no garbage.
gc.disable()
# Rewriting the assertions is half of the time of collection, and pytest keeps the result only along with bytecode.
_DONT_WRITE_BYTECODE, sys.dont_write_bytecode = sys.dont_write_bytecode, False

import hypothesis  # noqa: E402

# Hundreds of processes load numpy, and starting its threads takes each a tenth of a second.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")

_REAL_PARTS = {"antlab", "mosquitto", "on_each_broker", "browser"}
_FOLDERS_OF_LIVE_LABS = {"live", "linux", "dashboard"}


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """The workers take turns at each file, so that only the first rewrites it."""
    if not isinstance(collector, pytest.Module):
        return (yield)
    with collector.path.open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    # A test that starts processes is slow, and need not say so.
    for item in items:
        if _REAL_PARTS & set(item.fixturenames) or item.path.parent.name in _FOLDERS_OF_LIVE_LABS:
            item.add_marker(pytest.mark.slow)
    yield
    if hasattr(config, "workerinput"):
        items[:] = spread(items, config.workerinput["workercount"])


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


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop():
    sys.dont_write_bytecode = _DONT_WRITE_BYTECODE
    # Otherwise every full collection scans all the tests and all that they import.
    gc.freeze()
    collect_seldom()
    gc.enable()
