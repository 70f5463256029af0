import pytest

from rt_tracker import Tracker
from rt_tracker.iq import FrontEnd
from tests.iq.air import Air


@pytest.fixture(scope="package")
def air():
    """Everything is compiled here, so that no sender has to wait for it."""
    air = Air()
    Tracker(air.config()), FrontEnd(air.config(), air.waveform())
    return air


@pytest.fixture(scope="package")
def stream(air):
    return air.stream(20)


@pytest.fixture
def config(air, tmp_path):
    return air.save(tmp_path)
