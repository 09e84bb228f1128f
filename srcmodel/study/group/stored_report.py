"""Remove a study's report, which must never remain once the numbers that it shows have changed."""

import json
from pathlib import Path

from data_fetchers.files import patiently

STAMP = "group/state.json"  # lists what the report wrote


def remove_report(folder: Path) -> bool:
    """Delete the report and the files that it wrote, but none of the user's. Return whether there was a report."""
    stamp, page = folder / STAMP, folder / "report.html"
    had_page = page.is_file()
    if had_page:
        patiently(Path.unlink, page)
    if stamp.is_file():
        written = json.loads(stamp.read_text())["files"]
        for path in [
            *(each for each in stamp.parent.iterdir() if each.name in written and each != stamp),
            stamp,
        ]:
            patiently(Path.unlink, path)
    return had_page
