"""Work shared among threads. Barriers show who runs at once, so nothing is timed."""

import threading

import pytest

import qinvert as qi
from qinvert.engine.recursion.threads import run_all

PATIENT = 30  # seconds, after which a test gives up waiting


def who(_):
    return threading.get_ident()


def meeting(count):
    """Work that ends only once so many threads are in it."""
    barrier = threading.Barrier(count, timeout=PATIENT)
    return lambda piece: (barrier.wait(), piece)[1]


def test_results_keep_their_order_while_others_join_a_long_first_piece():
    with qi.use_threads(3):
        assert run_all(meeting(3), range(9), patience=0.01) == list(range(9))


@pytest.mark.parametrize(("threads", "patience"), [(1, 0), (4, PATIENT)])
def test_short_work_and_one_thread_stay_with_the_caller(threads, patience):
    with qi.use_threads(threads):
        assert set(run_all(who, range(50), patience)) == {threading.get_ident()}


def test_nested_calls_share_the_threads():
    meet = meeting(2)

    def inner_threads(piece):
        meet(piece)
        return meet(set(run_all(who, range(50))) - {threading.get_ident()})

    with qi.use_threads(2):
        assert run_all(inner_threads, range(2)) == [set(), set()]
        assert run_all(lambda _: run_all(meet, "ab"), range(2), PATIENT) == [["a", "b"]] * 2


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("in_caller", [True, False])
def test_a_failure_ends_the_pieces_that_are_under_way(failure, in_caller):
    meet, caller, begun = meeting(2), threading.get_ident(), []

    def work(piece):
        begun.append(meet(piece))
        if (threading.get_ident() == caller) == in_caller:
            raise failure
        for _ in range(10**8):
            run_all(who, [0])

    with qi.use_threads(2), pytest.raises(failure):
        run_all(work, range(10))
    assert sorted(begun) == [0, 1]
