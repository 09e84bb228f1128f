"""Captions and marks say what is drawn, and no more."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import srcmodel
from srcmodel.report import figures
from srcmodel.report.captions import caption
from viz.brain.links import links_figure


def stars(axes):
    return [line for line in axes.lines if line.get_marker() == "*"]


def arcs(axes):
    return [line for line in axes.lines if len(line.get_xdata()) > 2]


def test_the_target_and_its_links_stay_off_the_other_hemisphere(result):
    left, top, right = figures.links(result).axes[:3]
    assert [len(stars(each)) for each in (left, top, right)] == [1, 1, 0]
    assert stars(top)[0].get_xdata()[0] < 0
    assert arcs(top) and right.patches and not arcs(right)
    assert "pointers" in caption("links", result) and "streamlines" not in caption("links", result)


@pytest.fixture(scope="module")
def links(result):
    return figures._links(result)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(count=st.integers(2, 70), spread=st.sampled_from([0, 3, 20]))
def test_markers_never_hide_each_other(links, count, spread):
    rng = np.random.default_rng(count)
    is_low_confidence = rng.random(count) < 0.5
    crowded = replace(
        links,
        regions=[""] * count,
        names=list(map(str, range(count))),
        positions=links.target + spread * rng.uniform(-1, 1, (count, 3)),
        sides=np.zeros(count, int),
        latencies=rng.uniform(5, 100, count),
        strengths=np.ones(count),
        is_low_confidence=is_low_confidence,
        is_linked=~is_low_confidence,
    )
    for axes in links_figure(crowded, "").axes[:2]:
        centres = [stars(axes)[0].get_xydata()[0], *(each.center for each in axes.patches)]
        assert len(centres) == 1 + count and pdist(centres).min() >= 2 * axes.patches[0].radius


def test_rois_that_did_not_respond_are_drawn_and_marked(one_sided):
    for figure in (one_sided.plot_sites(), one_sided.plot_rois()):
        styles = {axes.get_title("left"): axes.lines[0].get_linestyle() for axes in figure.axes}
        assert styles["SMA: no significant source"] == styles["mPFC: no significant source"] == "--"
        assert [style for heading, style in styles.items() if heading.startswith("AG")] == ["-"]
    assert "dashed" in caption("sites", one_sided) and "locking" in caption("sites", one_sided)


@pytest.mark.slow
def test_captions_of_an_average_without_a_response():
    quiet = srcmodel.analyze(srcmodel.simulate([], n_trials=20, sfreq=250).average(), "M1")
    assert not quiet.significant.any()
    for name in ("spread", "strip", "onset", "latency"):
        assert caption(name, quiet) == "No source is significant."
    assert caption("links", quiet) == "The star is the target. No generator was found."
    assert "locking" not in caption("sites", quiet) and "band" not in caption("rois", quiet)


def test_no_line_is_described_where_only_the_target_has_a_high_confidence(one_sided):
    assert not any(arcs(axes) for axes in figures.links(one_sided).axes[:3])
    assert "lines" not in caption("links", one_sided)
