"""Each paper's example finds what it planted, and nothing where it planted nothing."""

import runpy
from pathlib import Path

import pytest

import srcmodel
from srcmodel.simulation import CAP
from tests.srcmodel.study.quick import CHEAP_SOURCES

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[3] / "docs/examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    run_study = srcmodel.run_study

    def tables_of(name, **overrides):
        """Run the example. Most papers analyse only the sensors, so their tests override the source analysis."""
        monkeypatch.setattr(
            srcmodel, "run_study", lambda *paths, **options: run_study(*paths, **options | overrides)
        )
        monkeypatch.chdir(tmp_path)
        example = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert example["study"].failures.empty and list(tmp_path.glob("*.png"))
        return example["analysis"].tables

    return tables_of


def test_gaggioni(run):
    tables = run("gaggioni2018")
    means = tables["z-scores by phase"].set_index("circadian_bin")["ReSc mean"]
    assert means.index.tolist() == [-150, 0, 75, 135, 165] and means[75] > 0.5 > -0.5 > means[165]
    assert (
        tables["Mixed model of ReSc"]["p"].iloc[0] < 0.01 and len(tables["Mixed model of ReSc in bins"]) == 3
    )
    assert (tables["ReSc against vigilance"].query("period == 'night'")["r"] > 0.6).all()


def test_song(run):
    # The wavelets take most of the time, so only 18 of the example's 32 channels are kept.
    tables = run("song2023", **CHEAP_SOURCES, exclude=CAP[3::4][2:])
    for name in ("The response", "The induced power"):
        assert tables[f"{name}: F clusters of time by drug"]["p"].iloc[0] < 0.05
        assert tables[f"{name}: post against pre within that cluster"].query("p_corrected < 0.05")[
            "drug"
        ].tolist() == ["scopolamine"]
        between = tables[f"{name}: drug against drug within that cluster"].query("p_corrected < 0.05")["drug"]
        assert len(between) and between.str.contains("scopolamine").all()
    best = tables["The induced power: F clusters of time by drug"].iloc[0]
    (power, *_) = (
        srcmodel.load_study(next(Path().glob("**/study.json")).parent)
        .induced_power(drug="scopolamine", time="pre")
        .values()
    )
    assert power.time_as_index(power.times[5], use_rounding=True) == [5]
    assert best["low"] < 20 < best["high"] and best["start"] < 0.35 < best["stop"]


def test_noreika(run):
    amplitude, spread, slope, threshold = run("noreika2020", **CHEAP_SOURCES)["Drowsy against awake"].to_dict(
        "records"
    )
    assert all(each["drowsy"] > each["awake"] and each["p"] < 0.05 for each in (amplitude, spread))
    assert [slope["awake"], slope["drowsy"]] == pytest.approx([0.2466 / 2.5, 0.2466 / 8], rel=0.25)
    assert slope["p"] < 0.05 < threshold["p"]


def test_bergmann(run):
    tables = run("bergmann2012", **CHEAP_SOURCES)
    found = tables["Up against down at each electrode"].query("p < 0.05")
    assert set(found["component"]) == {"N400"} and "C3" in set(found["channel"])
    assert (tables["MEPs, one-sided"]["p"] < 0.05).all()


def test_manganotti(run):
    tables = run("manganotti2013", **CHEAP_SOURCES)
    against_rest = tables["Each 500 ms against rest"].query(
        "band == 'alpha' and channel == 'C3' and period == 0"
    )
    wake, sleep = against_rest.set_index("condition").loc[["wake", "sleep"]].to_dict("records")
    assert wake["t"] < 0 and wake["p_corrected"] < 0.05 < sleep["p_corrected"]
    power = tables["Power in % of rest, by 500 ms"].query("band == 'alpha' and channel == 'C3'")
    means = power.set_index(["condition", "period"])["mean"]
    assert means["wake", 0] < 35 and [*means["sleep"], means["wake", 3]] == pytest.approx([100] * 5, abs=8)
