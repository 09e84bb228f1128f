"""Do what a page of the manual says, block by block, in the current folder."""

import re
import shlex
from pathlib import Path

import pytest

from srcmodel.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# A block is left out only after a comment that gives the reason, as in <!-- not run: needs SLURM -->.
_BLOCK = re.compile(r"(?ms)^(<!-- not run: [^\n]+ -->\n)?```(\S*)\n(.*?)^```$")
_NUMBER = re.compile(r"\d[\d,]*\.?\d*")


def blocks(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return [(language, body) for left_out, language, body in _BLOCK.findall(text) if not left_out]


def follow(page, capsys, **names):
    """A `csv` block is the sheet, and a `text` block is what the block before it printed. Returns Python's names."""
    for language, body in blocks(page):
        if language == "text":
            assert_printed(body, capsys.readouterr().out)
            continue
        capsys.readouterr()
        if language == "csv":
            Path("sheet.csv").write_text(body)
        elif language == "python":
            exec(compile(body, page, "exec"), names)
        else:
            assert language == "sh", language
            for line in body.splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "srcmodel" and main(words) == 0, line
    return names


def assert_printed(shown, printed):
    """The same words, and numbers within 10%, as other versions of the libraries may move them a little."""
    shown, printed = shown.split(), printed.split()[: len(shown.split())]
    assert [_NUMBER.sub("#", word) for word in printed] == [_NUMBER.sub("#", word) for word in shown]
    assert _numbers(printed) == pytest.approx(_numbers(shown), rel=0.1)


def _numbers(words):
    return [float(each.replace(",", "")) for each in _NUMBER.findall(" ".join(words))]
