import pytest

from tests.raw_simulation import PATCHES, simulate_raw


@pytest.fixture(scope="module")
def dirty():
    """Simulated continuous data with artefacts, the true response, and the pulses' samples."""
    return simulate_raw(PATCHES, marker_lag=0.01)
