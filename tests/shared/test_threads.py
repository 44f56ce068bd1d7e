import threading

import pytest

from shared.parallel.threads import fit_threads, split_range, thread_map


def test_pieces_run_side_by_side_and_come_back_in_order():
    both = threading.Barrier(2, timeout=60)

    def meet(piece):
        both.wait()
        return thread_map(lambda k: (piece, k), range(2))

    with fit_threads(2):
        assert thread_map(meet, range(4)) == [[(piece, 0), (piece, 1)] for piece in range(4)]


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_on_either_thread_reaches_the_caller(in_caller):
    both, caller = threading.Barrier(2, timeout=60), threading.current_thread()

    def fail(piece):
        both.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise KeyError(piece)

    with fit_threads(2), pytest.raises(KeyError):
        thread_map(fail, range(2))


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 116])
def test_cut_covers_the_range_once_in_short_pieces(length):
    pieces = [list(range(length))[piece] for piece in split_range(length, 8)]
    assert [k for piece in pieces for k in piece] == list(range(length))
    assert max(map(len, pieces)) <= 8


def test_the_earlier_names_still_import():
    from granger_joint.threads import cut, spread

    assert (cut, spread) == (split_range, thread_map)
