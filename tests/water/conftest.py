import numpy as np
import pytest


@pytest.fixture(scope="session")
def assert_identical():
    """Two tables, or two dictionaries of them, are the same to the last bit."""

    def check(ours, theirs):
        if isinstance(ours, dict):
            assert list(ours) == list(theirs)
            for name in ours:
                check(ours[name], theirs[name])
            return
        assert (ours.events, ours.locations, ours.metadata) == (theirs.events, theirs.locations, theirs.metadata)
        for field in ("start", "location", "impact", "minutes", "undetected", "weights"):
            np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field), strict=True)

    return check
