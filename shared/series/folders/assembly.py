"""Put each enrolled subject's runs in order, and list what was read."""

import hashlib
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from shared.errors import InputError, listing
from shared.series.folders.enrolment import Enrolment
from shared.series.formats.recording import natural_key
from shared.series.raw import RawRun, RawSubject

_POOLED = (
    "Sessions are pooled as runs; to use one, pass --select, and to compare them, use `jointconn "
    "associate`. Subjects"
)


def assemble(enrolment: Enrolment, matrices: bool) -> tuple[list[RawSubject], pd.DataFrame]:
    """The subjects that have usable scans, and a table with a row for each of their runs."""
    subjects, rows = [], []
    spelling = _Spelling()
    cautions: dict[str, list[str]] = defaultdict(list)
    first_with: dict[bytes, str] = {}
    for name, entries in enrolment.entries.items():
        runs, acquisitions = [], []
        for entry in sorted(entries, key=lambda x: natural_key(f"{x.file.session} {x.run}")):
            run = entry.recording
            assert run is not None
            if len(run.values) == 0:
                enrolment.left_out.append((str(entry), "no usable scans"))
                cautions["Runs with no usable scans are left out"].append(str(entry))
                continue
            digest = hashlib.sha256(np.ascontiguousarray(run.values).data).digest()
            if (twin := first_with.setdefault(digest, str(entry))) != str(entry):
                cautions["Some runs have exactly the same values"].append(f"{twin} and {entry}")
            for caution in run.cautions:
                cautions[caution].append(entry.file.path.name)
            source = run.source if name in run.source else f"{run.source} (subject {name})"
            names, times = spelling.unify(run.names), run.scan_numbers()
            runs.append(RawRun(source, run.values, names, times, run.n_censored, run.counted))
            acquisitions.append(run.acquisition)
            where = str(entry.file.path), entry.session, entry.run
            rows.append((name, *where, len(run.values), run.n_censored, "; ".join(run.notes)))
        if len({entry.file.session for entry in entries}) > 1:
            cautions[_POOLED].append(name)
        if matrices and len(runs) > 1:
            cautions["The matrices of a subject's runs are averaged. Subjects"].append(name)
        if runs:
            person = enrolment.persons.get(name)
            subjects.append(RawSubject(name, runs, None, tuple(acquisitions), person))
    for text, places in cautions.items():
        enrolment.cautions.append(f"{text}: {listing(dict.fromkeys(places), 4)}.")
    if not subjects:
        raise InputError(f"No subject has usable scans. {' '.join(enrolment.cautions)}")
    headings = ["subject", "file", "session", "run", "scans", "censored", "notes"]
    read = pd.DataFrame(rows, columns=headings)
    return subjects, read.drop(columns=["scans", "censored"]) if matrices else read


class _Spelling:
    """One spelling of each region's name across files that differ in letter case."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._unified: dict[tuple[str, ...], tuple[str, ...]] = {}

    def unify(self, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names is None:
            return None
        if names not in self._unified:
            counts = Counter(name.casefold() for name in names)
            self._unified[names] = tuple(
                self._first.setdefault(x.casefold(), x) if counts[x.casefold()] == 1 else x
                for x in names
            )
        return self._unified[names]
