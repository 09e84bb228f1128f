"""The report answers on its first screen."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import pyvista
from PIL import Image

import srcmodel
from srcmodel.cli import main
from srcmodel.report import summary
from srcmodel.report.methods_text import cited_in, methods_paragraphs
from tests.helpers import TWO_PATCHES
from tests.viz.test_interactive import picture
from viz.brain.sequence import early_sample, representative_samples


def opened(page, folder, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.goto((folder / "report.html").as_uri())
    page.wait_for_selector("#viewer[data-ready]")
    return page


def bottom(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] + box["height"]


@pytest.mark.slow
def test_first_screen_of_a_laptop(page, folder):
    opened(page, folder, 1366, 720)
    assert all(bottom(page, each) < 720 for each in (".verdict", "#findings", ".headline", "#brain"))
    assert "checks passed" in page.inner_text(".verdict")
    assert "began in the left inferior parietal cortex" in page.inner_text("#findings")
    assert int(page.inner_text("#clock").removesuffix(" ms")) < 30 and "At the target" in page.inner_text(
        "#legend"
    )
    anchors = page.locator("a[href^='#']").evaluate_all("links => links.map(link => link.hash)")
    assert len(anchors) > 8 and all(page.locator(each).count() == 1 for each in anchors)


@pytest.mark.slow
def test_the_data_come_next_and_details_are_folded(page, folder):
    opened(page, folder, 1366, 720)
    assert (
        bottom(page, "figure:has-text('butterfly.png')") < 1700 > bottom(page, "figure:has-text('fit.png')")
    )
    assert page.locator("figure:has-text('sites.png')").is_visible()
    assert page.evaluate("document.documentElement.scrollHeight") < 5000
    assert page.get_by_text("Rules of thumb").is_hidden()
    page.click(".verdict a[href='#checks']")
    assert page.get_by_text("Rules of thumb").is_visible()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0 and page.errors == []


def test_a_failed_check_is_not_folded(result, tmp_path, monkeypatch):
    monkeypatch.setattr("srcmodel.report.html.figures_of", lambda maps: {})
    failed = replace(result, checks=result.checks.assign(passed=False, message="Look here."))
    page = (failed.save(tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<details class="section" open><summary><h2 id="(\w+)"', page) == ["checks"]


@pytest.mark.slow
def test_a_phone_needs_no_sideways_scrolling(page, folder):
    opened(page, folder, 360, 740)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360 and bottom(page, "#findings") < 740


@pytest.mark.slow
def test_viewers_controls(page, folder, tmp_path):
    opened(page, folder, 1366, 1100)
    seen = [picture(page)]
    for act in (
        lambda: page.click("#zoom-in"),
        lambda: page.fill("#threshold", "60"),
        lambda: page.select_option("#surface", "pial"),
    ):
        act()
        seen.append(picture(page))
    assert len(set(seen)) == 4
    width = page.locator("#chart").bounding_box()["width"]
    page.click("#chart", position={"x": width * (110 + 630 / 2) / 760, "y": 50})
    assert page.inner_text("#clock") in ("149 ms", "150 ms")
    page.click("text=Left lateral")
    page.click("#brain")
    assert re.search(r"\((\w+)-lh\)", page.inner_text("#legend"))
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "saved.png")
    with Image.open(tmp_path / "saved.png") as image:
        assert np.asarray(image.convert("L")).std() > 20
    assert page.errors == []


def test_sentences_say_where_and_when(result):
    pattern = (
        r"left precentral .* by (\d+) ms.*right inferior parietal cortex \(onset between (\d+) and (\d+)"
    )
    active_by, earliest, latest = (int(each) / 1e3 for each in re.search(pattern, result.summary).groups())
    assert active_by == pytest.approx(TWO_PATCHES[0].onset, abs=0.006)
    assert TWO_PATCHES[1].onset - 0.006 <= earliest < latest <= TWO_PATCHES[1].onset + 0.006
    failed = replace(result, checks=result.checks.assign(passed=[False] + [True] * (len(result.checks) - 1)))
    assert summary.verdict(failed).startswith("1 check failed")


def test_every_citation_has_its_reference(result):
    paragraphs = methods_paragraphs(result)
    citations = set(re.findall(r"\w+ (?:et al\.|and [A-Z]\w+) \d{4}", " ".join(paragraphs)))
    assert len(cited_in(paragraphs)) == len(citations) >= 6 and "Wipf and Nagarajan 2009" in citations


def test_moments_are_early_and_unlike_each_other():
    times = np.arange(300)
    bumps = np.exp(-(((times - np.array([[20], [100], [160], [240]])) / 8) ** 2))
    values = np.array([[0.4, 0, 0, 0], [0, 1, 0.9, 0], [0, 0, 0, 0.2]]) @ bumps
    assert early_sample(values) == 20 and representative_samples(values, 6) == [20, 100, 240]
    assert representative_samples(0 * values, 6) == [0]


@pytest.mark.slow
def test_states_stand_first_and_on_one_scale(epochs, tmp_path, capsys):
    states = epochs.copy()
    states.metadata = pd.DataFrame({"drug": ["<on>", "off"] * 20})
    states.save(tmp_path / "night-epo.fif")
    words = [
        "run",
        str(tmp_path / "night-epo.fif"),
        "--target",
        "M1",
        "--split-by",
        "drug",
        "--connectivity",
        "rois",
    ]
    assert main([*words, "--figure-format", "SVG", "--out", str(tmp_path / "out")]) == 0
    page, printed = (tmp_path / "out/report.html").read_text(encoding="utf-8"), capsys.readouterr().out
    assert "<h1>night-epo.fif: Simulated TMS at M1</h1>" in page and "could not be drawn" not in page
    assert (
        page.index("&lt;on&gt;")
        < page.index("state-maps.png")
        < page.index("All states pooled")
        < page.index("(ReSc), pooled")
    )
    assert printed.splitlines()[-1] == f"Report: {tmp_path / 'out/report.html'}" and "rank" not in printed
    assert summary.findings(srcmodel.load_result(tmp_path / "out")) in " ".join(printed.split())
    assert {each.stem for each in tmp_path.glob("out/*.svg")} == {
        each.stem for each in tmp_path.glob("out/*.png")
    }
    assert "precentral-lh" in "".join(
        ElementTree.parse(tmp_path / "out/propagation.svg").getroot().itertext()
    )


@pytest.mark.slow
def test_verbose_adds_the_internals(evoked, tmp_path, capsys):
    evoked.save(tmp_path / "a-ave.fif")
    words = ["run", str(tmp_path / "a-ave.fif"), "--target", "M1", "--no-figures", "--verbose"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0 and "rank" in capsys.readouterr().out


@pytest.mark.slow
def test_figures_as_pdf(folder, tmp_path):
    assert main(["export", str(folder), "--pdf", str(tmp_path / "pdf")]) == 0
    assert {each.stem for each in tmp_path.glob("pdf/*")} == {each.stem for each in folder.glob("*.png")}
    assert (tmp_path / "pdf/links.pdf").read_bytes().startswith(b"%PDF")


def test_links_in_pyvista_reach_the_other_hemisphere(result, opengl):
    plotter = result.plot_links(off_screen=True)
    image = plotter.screenshot()[80:-120].astype(int)
    key = [each.input for each in plotter.actors.values() if isinstance(each, pyvista.Text)]
    assert f"1  {result.responding_regions.index[0]}" in key
    plotter.close()
    is_late = image[..., 2] - image[..., 0] > 60  # the blue end of the scale
    assert is_late[:, 600:].sum() > 100 and not is_late[:, :300].any()
