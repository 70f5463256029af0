import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of outside data, which is not part of the repository."""
    folder = os.environ.get("RT_TRACKER_DATA")
    if not folder:
        pytest.skip("RT_TRACKER_DATA does not name the folder of outside data")
    return Path(folder).resolve()
