"""The first run says that it is compiling."""

import sys

import pytest

from shared.kernels import jit
from shared.kernels.notice import compile_notice

pytestmark = pytest.mark.skipif(jit.numba.config.DISABLE_JIT, reason="needs compiled kernels")


def add_one(x):
    return x + 1


@pytest.mark.parametrize(
    ("wanted", "terminal", "lines"),
    [(True, False, 1), (False, True, 0), (None, True, 1), (None, False, 0)],
)
def test_it_is_said_once_where_wanted_and_not_when_cached(
    wanted, terminal, lines, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for expected in (lines, 0):
        with compile_notice(wanted):
            compiled = jit.kernel(add_one)
            assert (compiled(1), compiled(1.5)) == (2, 2.5)
        assert capsys.readouterr().err.count("Compiling") == expected
