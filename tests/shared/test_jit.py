import os
import subprocess
import sys

import pytest

HEADER = "from shared.kernels.jit import kernel\n"
REPORT = "import outer; print(outer.twice(1.0), len(outer.twice.stats.cache_hits))"

pytestmark = pytest.mark.skipif(
    os.environ.get("NUMBA_DISABLE_JIT", "0") != "0", reason="needs compiled kernels"
)


def write_kernels(folder, step):
    (folder / "inner.py").write_text(f"{HEADER}@kernel\ndef step(x):\n    return x + {step}\n")
    outer = folder / "outer.py"
    if not outer.exists():
        body = "from inner import step\n@kernel\ndef twice(x):\n    return step(step(x))\n"
        outer.write_text(HEADER + body)


def run(folder, **environment):
    command = [sys.executable, "-B", "-c", REPORT]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **environment}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True)


def test_the_cache_is_reused_until_a_called_kernel_is_edited(tmp_path):
    write_kernels(tmp_path, step=1)
    assert run(tmp_path).stdout.split() == ["3.0", "0"]
    assert run(tmp_path).stdout.split() == ["3.0", "1"]
    write_kernels(tmp_path, step=10)
    assert run(tmp_path).stdout.split() == ["21.0", "0"]


def test_without_a_writable_cache_kernels_run_and_say_so_once(tmp_path):
    write_kernels(tmp_path, step=1)
    # A file where each folder should be stops root too, which permissions would not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked / "x"))
    done = run(tmp_path, **places)
    assert done.stdout.split() == ["3.0", "0"]
    assert done.stderr.count("Set NUMBA_CACHE_DIR") == 1
