"""The methods section describes what was done, for results of every stored format and for studies."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import srcmodel
from srcmodel.report.facts import AnalysisFacts
from srcmodel.report.methods_text import methods_paragraphs
from srcmodel.report.quality import rules_of_thumb

STORED = Path(__file__).parents[1] / "stored"


def stored(version, folder):
    shutil.unpack_archive(STORED / f"simulated-format-{version}.zip", folder)
    return srcmodel.load_result(next(folder.glob("recordings/007*"), folder))


def methods(*arguments):
    return " ".join(methods_paragraphs(*arguments))


@pytest.mark.parametrize(
    ("version", "present", "absent"),
    [
        (1, ["4 standard deviations", "same significant sources", "5 random split"], ["presence", "Reach"]),
        (2, ["20% of its peak.", "sign flips of the trials", "level of 0.2"], ["atlas", "interpolated"]),
        (3, ["song cleaning chain", "interpolated from -4 to 17 ms", "from 17 to 300 ms"], ["atlas"]),
        (4, ["150 mm²", "minimum-norm filter", "from 10 to 190 ms was compared"], ["beamformer", "refit"]),
        (5, ["100 mm²", "strongest patch's peak", "priors mildly favoured"], ["generator", "connectivity"]),
        (6, ["gamma-MAP", "strongest generator's peak", "refitted 50 times"], ["priors", "prewhitening"]),
    ],
)
def test_each_stored_format_is_described_as_it_was_analysed(version, present, absent, tmp_path):
    result = stored(version, tmp_path)
    text = methods(result)
    assert [phrase for phrase in present if phrase not in text] == []
    assert [phrase for phrase in [*absent, "None", "{"] if phrase in text] == []
    assert {rule.name: rule.value for rule in rules_of_thumb(result)}["Rank"] == str(result.inferred["rank"])


def test_optional_steps_are_described_when_they_were_taken(tmp_path):
    result = stored(6, tmp_path)
    steps = {
        "n_trials": [24, 20],
        "null": "sign flips of the average's cosine coefficients",
        "search_margin": 1.5,
        "also_bridged": ["recharge from 20 to 24 ms"],
        "cleaned_together": ["pre", "post"],
    }
    text = methods(replace(result, inferred=result.inferred | steps))
    for phrase in (
        "sham stimulation (20 trials)",
        "prewhitening",
        "factor of 1.5",
        "recharge",
        "2 recordings",
    ):
        assert phrase in text and phrase not in methods(result)


def test_what_differs_between_recordings_is_given_as_a_range(tmp_path):
    result = stored(3, tmp_path)
    first = AnalysisFacts.of(result)
    second = replace(
        first, n_trials=30, window=(0.02, 0.3), baseline=(-0.4, -0.01), interpolated_pulse=(-0.004, 0.02)
    )
    text = methods(result, [first, second], "M1 or SMA")
    assert "mean of 20 to 30 trials" in text and "The target was M1 or SMA." in text
    assert "analysed from between 17 and 20 ms to 300 ms" in text
    assert "baseline from between -400 and -200 ms to -10 ms" in text
    assert "interpolated from -4 ms to between 17 and 20 ms." in text
    uninterpolated = replace(first, interpolated_pulse=None)
    assert "from -4 to 17 ms in some recordings" in methods(result, [first, uninterpolated], "M1")


def test_a_study_is_not_described_by_its_first_recordings_periods_and_margin(tmp_path):
    result = stored(4, tmp_path / "4")
    first = AnalysisFacts.of(result)
    before, _ = first.connectivity_periods
    later = replace(first, connectivity_periods=(before, (0.02, 0.19)))
    assert "period from between 10 and 20 ms to 190 ms was compared" in methods(result, [first, later], "M1")

    result = stored(6, tmp_path / "6")
    first = AnalysisFacts.of(result)
    cleaned = replace(first, threshold_margin=1.5)
    assert "by a factor of 1.5 in some recordings." in methods(result, [first, cleaned], "M1")
