import pytest

import srcmodel
from tests.helpers import LINEAR
from tests.raw_simulation import PATCHES, simulate_raw


@pytest.fixture(scope="session")
def dirty():
    """Simulated continuous data with artefacts, the true response, and the pulses' samples. Copy before changing."""
    return simulate_raw(PATCHES, marker_lag=0.01)


@pytest.fixture(scope="session")
def linear_result(evoked):
    return srcmodel.analyze(evoked, "M1", **LINEAR)
