"""The text readers return the right table or raise InputError, and nothing else."""

import contextlib
import gzip
import random

import numpy as np
import pytest

from shared.errors import InputError
from shared.series import read_cohort, read_pairs, read_participants, read_regions, read_series

pytestmark = pytest.mark.filterwarnings("ignore::shared.errors.DataWarning")

NAMES = ["Insula_L", "Insula_R", "Précuneus", "V1", "lh.cuneus", "T", "A 1", "x,y", "a;b", "7Net"]
TITLES = ["Resting state", "Subject 12", "# exported", "Pilot, wave 2", "TR = 2.0 s", "2024 study"]
JUNK = [
    *'\t\n\r ,;"#.-e0|',
    "n/a",
    "abc",
    "\x00",
    "é",
    "\n\n",
    "1e999",
    "time",
    "subject",
    "region",
]


def saved_table(rng):
    """A random table, and its text in a random dialect."""
    n_scans, n_regions = rng.randint(5, 14), rng.randint(2, 7)
    scale, offset = rng.choice([(1, 0), (1e-3, 0), (30, 1000)])
    values = [[rng.gauss(offset, scale) for _ in range(n_regions)] for _ in range(n_scans)]
    style = rng.choice([".6f", ".8e", ".9g"])
    cells = [[format(value, style) for value in row] for row in values]
    expected = np.array(cells, dtype=float)
    separator = rng.choice(",;\t |")
    if rng.random() < 0.3:
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    names = rng.sample(NAMES, n_regions) if rng.random() < 0.7 else None
    table = [names, *cells] if names else cells
    if rng.random() < 0.4:
        start, step = rng.choice([(0, 1), (1, 1), (0, 2)])
        heading = rng.choice(["", "time", "Volume"] if separator != " " else ["time"])
        index = [heading] * bool(names) + [str(start + step * scan) for scan in range(n_scans)]
        table = [[label, *row] for label, row in zip(index, table, strict=True)]
    always = rng.random() < 0.2
    end = separator * (rng.random() < 0.2)
    lines = [
        separator.join(f'"{x}"' if always or separator in x else x for x in row) + end
        for row in table
    ]
    for _ in range(rng.choice([0, 0, 2])):
        lines.insert(rng.randint(0, len(lines)), "")
    title = rng.choice(TITLES)
    if rng.random() < 0.3 and (names or separator not in title):  # else it is a header
        lines.insert(0, title)
    return rng.choice(["\n", "\r\n"]).join(lines), expected, names


def encoded(text, rng):
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"]))
    return gzip.compress(data) if rng.random() < 0.1 else data


def test_any_dialect_gives_the_right_table_or_our_error(write):
    refused = 0
    for seed in range(1500):
        rng = random.Random(seed)
        text, expected, names = saved_table(rng)
        try:
            table = read_series(write("a.csv", encoded(text, rng)))
        except InputError:
            refused += 1
            continue
        assert np.array_equal(table, expected), text
        assert list(table) == (names or list(range(expected.shape[1]))), text
    assert refused < 0.05 * 1500


def test_a_damaged_cell_never_costs_a_scan_or_shifts_a_column(write, series):
    for seed in range(600):
        rng = random.Random(seed)
        table = series(seed, n_scans=8).iloc[:, : rng.randint(2, 4)]
        cells = table.astype(str).to_numpy().tolist()
        row, column = rng.choice([0, 0, 1, 7]), rng.randrange(table.shape[1])
        cells[row][column] = rng.choice(["abc", "1.2.3", "n/a", "", "0x1F", "--5", "#VALUE!", "5%"])
        separator = rng.choice(",;\t")
        lines = [list(table)] * (rng.random() < 0.5) + cells
        text = "\n".join(separator.join(line) for line in lines)
        with contextlib.suppress(InputError):
            found = read_series(write("a.csv", text))
            table.iloc[row, column] = np.nan
            assert np.array_equal(found, table, equal_nan=True), text


@pytest.mark.parametrize(
    "read",
    [read_cohort, read_participants, read_regions, lambda path: read_pairs(path, NAMES)],
    ids=["series", "participants", "regions", "pairs"],
)
def test_mangled_text_raises_only_our_error(write, read):
    outcomes = set()
    for seed in range(500):
        rng = random.Random(seed)
        others = ["name,x,y,z\nV1,1,2,3\nT,4,5,6\n", "left,right\nV1,T\n", "1 V1 2001\n2 T 2002\n"]
        long = "subject,time,region,value\ns1,0,a,.1\ns1,1,a,.3\ns1,2,a,.2\ns1,0,b,1\ns1,1,b,4\n"
        text = rng.choice([saved_table(rng)[0]] * 3 + others + [long])
        for _ in range(rng.choice([0, 1, 2, 8])):
            at = rng.randint(0, len(text))
            text = text[:at] + rng.choice(JUNK) + text[at + rng.choice([0, 1, 5, 200]) :]
        try:
            read(write("a.csv", encoded(text, rng)))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
