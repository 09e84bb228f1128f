import copy
import subprocess
import sys

import mne
import numpy as np
import pytest

import srcmodel
from srcmodel.clean.chains import by_name as chains
from srcmodel.clean.chains.cleaner import Cleaner
from srcmodel.clean.cutting.recordings import cut_by_recipe
from srcmodel.indices.collect import main_indices
from srcmodel.inverse.problem import Problem
from srcmodel.inverse.solvers import SOLVERS
from srcmodel.pipeline.inputs import Inputs
from srcmodel.pipeline.sources import find_sources
from srcmodel.pipeline.stages import read_model_and_clean
from srcmodel.readouts.by_name import READOUTS
from srcmodel.response.preparation import prepare
from srcmodel.settings import choices
from srcmodel.significance.matrices import TESTS
from srcmodel.support.notes import Notes
from tests.helpers import M1, RIGHT_AG, distance, peak_mni, source_mni


def test_every_name_that_a_setting_takes_has_its_code():
    assert tuple(SOLVERS) == choices.METHODS and tuple(TESTS) == choices.SIGNIFICANCE_TESTS
    assert tuple(READOUTS) == choices.READOUTS and tuple(chains.CHAINS) == choices.CHAINS


@pytest.mark.slow
@pytest.mark.parametrize("average", ["mean", "trimmed"])
def test_stages_leave_their_arguments_alone(epochs, average):
    settings, notes = srcmodel.Settings(target="M1", average=average, alpha=0.2), Notes(is_silent=True)
    setup, _ = read_model_and_clean(Inputs(recording=epochs), settings, notes)
    recordings, history = cut_by_recipe({"recording": epochs}, chains.CHAINS["song"].recipe, settings, notes)
    recordings_before, gain_before = copy.deepcopy(recordings), setup.model.gain.copy()

    Cleaner(recordings, history, setup.model, seed=0, notes=notes).run(chains.CHAINS["song"])
    response = prepare(recordings, setup.windows, settings)
    trials_before = response.conditions[0].trials.copy()
    sources = find_sources(Problem.of(response, setup.model, 0, settings.noise), setup.layout, (), settings)
    assert main_indices(response, sources.matrices, sources.current, setup.layout).scalars["scattering"] > 0

    np.testing.assert_array_equal(
        [each.data for each in recordings], [each.data for each in recordings_before]
    )
    np.testing.assert_array_equal(response.conditions[0].trials, trials_before)
    np.testing.assert_array_equal(setup.model.gain, gain_before)


@pytest.mark.slow
def test_the_pipeline_loads_none_of_our_plotting():
    code = "import sys, srcmodel; srcmodel.analyze; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "srcmodel.readouts.by_name" in modules and not {"viz", "pyvista", "matplotlib.figure"} & set(
        modules
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sparse", "msp", "loreta", "gaussian", "dspm"])
def test_every_stage_follows_a_forward_from_which_sources_were_removed(evoked, forward, result, method):
    """No stage has a list of the sources of its own, so restricting them takes only the forward."""
    table = result.source_table
    kept = table[np.linalg.norm(source_mni(result) - RIGHT_AG, axis=1) > 25]
    vertices = [kept.loc[kept["hemisphere"] == side, "vertex"].to_numpy() for side in ("lh", "rh")]
    fewer = mne.forward.restrict_forward_to_stc(
        forward, mne.SourceEstimate(np.zeros((len(kept), 1)), vertices, 0, 1)
    )
    found = srcmodel.analyze(evoked.copy().decimate(4), "M1", forward=fewer, method=method, alpha=0.2)
    assert found.source_table["vertex"].tolist() == kept["vertex"].tolist()
    assert len(found.significant) == len(found.complexity_matrix) == len(kept) < len(table)
    np.testing.assert_allclose(found.source_table["distance"], kept["distance"])
    assert distance(peak_mni(found, 0.01, 0.06), M1) < 25
