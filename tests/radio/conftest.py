import warnings

import pytest


@pytest.fixture(autouse=True)
def said():
    """The warnings of a test, which must take each one that it expects out of the list."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught
    assert [str(warning.message) for warning in caught] == []
