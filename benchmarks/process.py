"""Wall time and peak memory of one process."""

import os
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # of the largest process; the parallel loops of the fits use threads
    output: str


def run(command: Sequence[object], settings: Mapping[str, str] | None = None) -> Usage:
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        environment = {**os.environ, **(settings or {})}
        process = subprocess.Popen(words, cwd=ROOT, env=environment, stdout=output, stderr=errors)
        _, status, resources = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{' '.join(words)} failed:\n{errors.read()}")
        return Usage(seconds, resources.ru_maxrss / 1024, output.read())
