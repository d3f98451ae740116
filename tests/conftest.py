import hypothesis
import pytest

from tests.support.live import Antlab, Mosquitto

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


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
