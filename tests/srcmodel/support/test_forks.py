import subprocess
import sys

import pytest

# In a process of its own, as a test's has other threads. The copy takes an item before we may go on.
SCRIPT = """
import multiprocessing, os, sys
from threadpoolctl import threadpool_limits
from srcmodel.support.forks import allow_forks, shared_out

ours, has_taken = os.getpid(), multiprocessing.Event()

def work(items):
    done = {}
    for item in items:
        if os.getpid() != ours:
            has_taken.set()
            exec(sys.argv[1])
        assert has_taken.wait(30)
        done[item] = os.getpid()
    return done

allow_forks()
with threadpool_limits(2, "blas"):
    done = shared_out(work, list("abcdef"))
print("".join(done), set(done.values()) == {ours}, multiprocessing.active_children())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(("in_copy", "all_ours"), [("pass", False), ("1 / 0", True), ("os._exit(1)", True)])
def test_all_is_done_in_order_whatever_becomes_of_a_copy(in_copy, all_ours):
    run = subprocess.run([sys.executable, "-c", SCRIPT, in_copy], capture_output=True, text=True)
    assert (run.stdout.strip(), run.stderr) == (f"abcdef {all_ours} []", "")
