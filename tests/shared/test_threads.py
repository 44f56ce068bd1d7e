import threading

import pytest

from shared.parallel.threads import cut, fit_threads, spread


def test_pieces_run_side_by_side_and_come_back_in_order():
    both = threading.Barrier(2, timeout=60)

    def meet(piece):
        both.wait()
        return spread(lambda k: (piece, k), range(2))

    with fit_threads(2):
        assert spread(meet, range(4)) == [[(piece, 0), (piece, 1)] for piece in range(4)]


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_on_either_thread_reaches_the_caller(in_caller):
    both, caller = threading.Barrier(2, timeout=60), threading.current_thread()

    def fail(piece):
        both.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise KeyError(piece)

    with fit_threads(2), pytest.raises(KeyError):
        spread(fail, range(2))


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 116])
def test_cut_covers_the_range_once_in_short_pieces(length):
    pieces = [list(range(length))[piece] for piece in cut(length, 8)]
    assert [k for piece in pieces for k in piece] == list(range(length))
    assert max(map(len, pieces)) <= 8


def test_the_granger_package_still_has_these_names():
    from granger_joint import threads

    assert (threads.cut, threads.fit_threads, threads.spread) == (cut, fit_threads, spread)
