"""Every public function refuses an argument of the wrong type with an InputError that names the argument."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.typing import ArrayLike

import srcmodel
from srcmodel import InputError, readouts, statistics
from srcmodel.support.arguments import checks_types

FUNCTIONS = {
    name: function
    for module in (srcmodel, statistics, readouts)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
}
# They take many kinds of input, and check each where they read it.
ANALYSES = [name for name, function in FUNCTIONS.items() if not hasattr(function, "__wrapped__")]


class Thing:
    pass


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in ANALYSES])
def test_each_argument_is_checked(name):
    function = FUNCTIONS[name]
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD or parameter.name == "scheduler":
            continue
        with pytest.raises(InputError, match=rf"`{parameter.name}.* must be .*, not Thing\."):
            if parameter.kind is parameter.VAR_POSITIONAL:
                function(Thing())
            else:
                function(**{parameter.name: Thing()})


@pytest.mark.parametrize("name", ANALYSES)
def test_each_input_of_an_analysis_is_checked(name, epochs):
    function, brief = FUNCTIONS[name], epochs[:12]
    parameters = inspect.signature(function).parameters.values()
    needed = {
        each.name: brief[number::2]
        for number, each in enumerate(parameters)
        if each.name in ("data", "first", "second")
    }
    for parameter in parameters:
        if parameter.kind is not parameter.VAR_KEYWORD:
            with pytest.raises(InputError):
                function(**needed | {parameter.name: Thing()})


def test_the_usual_mistakes(epochs, evoked, result):
    table = pd.DataFrame({"subject": [1, 2], "dose": [1, 2]})
    for call, message in {
        lambda: statistics.cluster_t_test(epochs, epochs): "`a` must be a dict, not EpochsArray",
        lambda: statistics.cluster_t_test(
            {"s1": epochs}
        ): r"`a\['s1'\]` must be an MNE Evoked, .* not Epochs",
        lambda: statistics.cluster_f_test([{"s1": result}]): r"`conditions\[0\]\['s1'\]` .* not Result",
        lambda: statistics.correlate(table, table["dose"], "dose"): "`x` must be a string, not Series",
        lambda: statistics.field_windows(evoked, 0.3): "`window` must be a tuple of 2 values, not 0.3",
        lambda: readouts.trial_variability(evoked): "`epochs` must be an MNE Epochs, not EvokedArray",
        lambda: srcmodel.pcist(evoked, evoked.times): "`data` must be an array of numbers, not EvokedArray",
        lambda: srcmodel.to_fsaverage(result.sources): "must be a srcmodel Result, not SourceEstimate",
        lambda: srcmodel.Patch("M1", onset="20 ms"): "`onset` must be a number, not '20 ms'",
        lambda: statistics.field_windows(evoked, None): "`window` must be a tuple of 2 values, not None",
        lambda: result.save("out", overwrite="no"): "`overwrite` must be True or False, not 'no'",
        lambda: result.head.write_subject(None): "`subjects_dir` must be a string or a path, not None",
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_a_type_that_only_mypy_imports_is_not_checked(tmp_path):
    with pytest.raises(InputError, match="`scheduler`, not both"):
        srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", jobs=1, scheduler=Thing())


def test_whatever_can_serve_is_accepted():
    @checks_types
    def function(
        window: tuple[float, float] = (0, 1),
        count: int = 1,
        names: Sequence[str] = (),
        values: ArrayLike = 0,
        path: Path | None = None,
        by_name: Mapping[str, mne.Evoked | None] | None = None,
        seed: int = 0,
    ):
        return list(names)

    for name, values in {
        "window": [
            [0, 1],
            np.array([0.0, 1.0]),
            (np.float32(0), np.array(1.0)),
            pd.Series([0, 1], ["a", "b"]),
        ],
        "count": [np.int64(3)],
        "names": ["C3", np.array(["C3"]), pd.Index(["C3"]), {"C3": 1}.keys()],
        "values": [[[1, None]], range(3), pd.DataFrame([[1]]), np.float32(1), [np.True_]],
        "by_name": [{1: None}],
        "seed": [None, np.random.default_rng(0)],
    }.items():
        for value in values:
            function(**{name: value})
    assert function(names=iter(["C3"])) == ["C3"]
    with pytest.raises(TypeError, match="unexpected keyword argument 'colour'"):
        function(colour="red")
