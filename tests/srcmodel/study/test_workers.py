import os
import signal
import subprocess
import sys
import time

import pytest

from tests.srcmodel.study.quick import CHEAP_FLAGS


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs process groups")
def test_ctrl_c_prints_one_line_on_how_to_resume(evoked, tmp_path):
    evoked.save(tmp_path / "a-ave.fif")
    (tmp_path / "sheet.csv").write_text(
        "subject,recording\n" + "".join(f"{n},a-ave.fif\n" for n in range(12))
    )
    process = subprocess.Popen(
        [
            sys.executable,
            "-m",
            "srcmodel",
            "study",
            "sheet.csv",
            "--out",
            "out",
            "--target",
            "M1",
            "--jobs",
            "2",
            "--no-figures",
            *CHEAP_FLAGS,
        ],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not any(tmp_path.glob("out/recordings/[!.]*/summary.json")) and process.poll() is None:
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    said = [
        line
        for line in process.communicate(timeout=90)[1].splitlines()
        if line and not line.startswith(("Recordings", "The design", "  ", "warning: Rows"))
    ]
    assert process.returncode == 130 and len(said) == 1 and "resume" in said[0], said
