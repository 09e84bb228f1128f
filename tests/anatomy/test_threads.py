import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from anatomy.threads import in_threads, one_blas_thread


@pytest.mark.parametrize("n_threads", [1, 2])
def test_items_keep_their_order_and_are_taken_only_as_needed(n_threads):
    taken = []

    def items():
        for number in range(30):
            taken.append(number)
            yield number

    with threadpool_limits(n_threads, "blas"):
        for number, square in enumerate(in_threads(lambda each: each**2, items())):
            assert square == number**2 and len(taken) <= number + 3
    assert len(taken) == 30


def test_an_error_reaches_the_caller_and_blas_gets_its_threads_back():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with pytest.raises(ZeroDivisionError):
            list(in_threads(lambda each: 1 / each, [2, 1, 0, 3]))
        assert threadpool_info() == before


def test_holding_blas_to_one_thread_leaves_us_ours():
    both = threading.Barrier(2, timeout=30)  # it is passed only by two threads at once
    with threadpool_limits(2, "blas"), one_blas_thread():
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} <= {1}
        assert sorted(in_threads(lambda _: both.wait(), range(2))) == [0, 1]
