from pathlib import Path

import pytest

from tests.manual.following import assert_printed, follow


@pytest.mark.slow
def test_one_recording(capsys):
    follow("docs/tutorial-recording.md", capsys)
    assert all(Path(name).stat().st_size for name in ("out/report.html", "response.mp4", "three-moments.png"))


@pytest.mark.slow
def test_a_study(capsys, quick_analyses):
    follow("docs/tutorial-study.md", capsys)
    page = Path("study/report.html").read_text(encoding="utf-8")
    assert page.count('/report.html"') == 12 and "ach was" in page and "not be drawn" not in page


@pytest.mark.parametrize("printed", ["Reach 100 mm", "Reach 86 cm", "Reach"])
def test_other_output_than_the_page_shows_is_noticed(printed):
    assert_printed("Reach 86.5 mm", "Reach  85.0 mm\nSaved")
    with pytest.raises(AssertionError):
        assert_printed("Reach 86.5 mm", printed)
