import gzip
import io
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from shared.errors import DataWarning, InputError
from shared.series import limits, read_cohort, read_series
from shared.series.atlases import AAL_NAMES

pytestmark = pytest.mark.filterwarnings("error::shared.errors.DataWarning")

CODES = [2001, 2002, 2101, 2102]


def csv(table, **options):
    return table.to_csv(**{"index": False, **options})


def rows(table, separator="\t", start="", end=""):
    return "".join(start + separator.join(map(str, row)) + end + "\n" for row in table.to_numpy())


def long_form(table):
    return table.rename_axis("time").reset_index().melt("time", var_name="region")


def afni(table, statistics=("Mean",)):
    names = "".join(f"\t{kind}_{code}  " for code in CODES for kind in statistics)
    lines = [
        f"rest.nii.gz\t{scan}[?]"
        + "".join(f"\t{value if kind == 'Mean' else 9}" for value in row for kind in statistics)
        for scan, row in enumerate(table.to_numpy())
    ]
    return "\n".join([f"File\tSub-brick{names}", *lines])


def afni_1d(table):
    names = "".join(f"\tMean_{code}  " for code in CODES)
    return f"#File\tSub-brick\n#\t{names}\n" + rows(table, start="#rest.nii\t0[?]\n\t\t")


SAVED_AS = {
    "athena": afni,
    "afni statistics": lambda x: afni(x, ("NZMean", "Mean", "Sigma")),
    "afni 1Dformat": afni_1d,
    "abide": lambda x: "\t".join(f"#{code}" for code in CODES) + "\n" + rows(x),
    "later c-pac": lambda x: "#" + ",".join(f"Mean_{code}" for code in CODES) + "\n" + rows(x, ","),
    "bare codes": lambda x: csv(x.set_axis(CODES, axis=1)),
    "codes as floats": lambda x: ",".join(f"{code:.7e}" for code in CODES) + "\n" + rows(x, ","),
    "codes in rows": lambda x: x.set_axis(CODES, axis=1).T.to_csv(),
    "codes and time": lambda x: x.set_axis(CODES, axis=1).to_csv(index_label="time"),
    "savetxt header": lambda x: "# " + " ".join(x) + "\n" + rows(x, " "),
    "byte-order mark": lambda x: csv(x).encode("utf-8-sig"),
    "utf-16": lambda x: csv(x, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda x: csv(x).encode("utf-16-be"),
    "gzip": lambda x: gzip.compress(csv(x).encode()),
    "old mac": lambda x: csv(x, lineterminator="\r"),
    "decimal commas": lambda x: csv(x, sep=";", decimal=","),
    "quoted decimal commas": lambda x: csv(x, decimal=","),
    "spaced decimal commas": lambda x: csv(x, sep=" ", decimal=","),
    "declared separator": lambda x: "sep=;\n" + csv(x, sep=";"),
    "title": lambda x: "Resting state, subject 1\n\n" + csv(x),
    "padded title": lambda x: "Resting state,,,\nTR,2.0,,\n,,,\n" + csv(x),
    "numbered title": lambda x: "2024 pilot study\n" + csv(x, sep=" "),
    "comments": lambda x: "# made on 2024-01-01\n" + csv(x) + "# end\n",
    "units": lambda x: ",".join(x) + "\n" + "a.u.,a.u.,a.u.,a.u.\n" + rows(x, ","),
    "index": lambda x: x.to_csv(),
    "index twice": lambda x: x.reset_index(names="Unnamed: 0").to_csv(),
    "seconds": lambda x: x.set_axis(x.index * 0.72).to_csv(index_label="Time (s)"),
    "time last": lambda x: csv(x.assign(volume=x.index + 1)),
    "time reversed": lambda x: x[::-1].to_csv(index_label="time"),
    "scan labels": lambda x: x.set_axis([f"scan_{i}" for i in x.index]).to_csv(),
    "write.table": lambda x: x.to_csv(sep=" ", index_label=False, quoting=2),
    "blank rows": lambda x: csv(x).replace("\n", "\n\n") + ",,,\n,,,\n",
    "trailing separators": lambda x: csv(x, lineterminator=",\n"),
    "margin": lambda x: "," + ",".join(x) + "\n" + rows(x, ",", start=","),
    "spaces": lambda x: csv(x).replace(",", " , "),
    "minus sign": lambda x: csv(x).replace("-", "\u2212"),
    "regions in rows": lambda x: x.T.to_csv(),
    "regions in rows, headed": lambda x: x.T.add_prefix("t").to_csv(index_label="ROI"),
    "regions in rows, bare": lambda x: x.T.to_csv(header=False),
    "regions in rows, seconds": lambda x: x.set_axis(x.index * 0.5).T.to_csv(),
    "long": lambda x: csv(long_form(x)),
    "long with an index": lambda x: long_form(x).rename(columns=str.upper).to_csv(),
    "long by time": lambda x: csv(long_form(x).sort_values("time", kind="stable", ascending=False)),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them_give_the_clean_table(series, write, form):
    assert_frame_equal(read_series(write("a.csv", SAVED_AS[form](series()))), series())


@pytest.mark.parametrize(
    "save",
    [
        lambda x: rows(x, "  ", end="  "),
        lambda x: rows(x, end="\t"),
        lambda x: "".join("\t".join(f"{v:.7e}" for v in row) + "\n" for row in x.to_numpy()),
        lambda x: "My data\n" + rows(x, " "),
        lambda x: pd.DataFrame(x.to_numpy()).to_csv(),
        lambda x: csv(pd.DataFrame(x.to_numpy())),
        lambda x: x.to_csv(header=False),
    ],
)
def test_files_with_no_names_lose_no_scan(series, write, save):
    assert_frame_equal(read_series(write("a.txt", save(series()))), pd.DataFrame(series().values))


@pytest.mark.parametrize("first_row", [0, 1])
def test_a_first_row_of_whole_numbers_is_data(series, write, first_row):
    text = ",".join([str(first_row)] * 4) + "\n" + rows(series(), ",")
    with nullcontext() if first_row else pytest.warns(DataWarning, match="scans of zeros"):
        assert read_series(write("a.csv", text)).shape == (21, 4)
    counts = pd.DataFrame(np.random.default_rng(0).integers(500, 900, (20, 4)))
    assert read_series(write("b.csv", rows(counts, ","))).shape == (20, 4)


def test_latin_1_names(series, write):
    table = series(names=["Précentral_G", "Hippocampe_D", "Größe"])
    assert_frame_equal(read_series(write("a.csv", csv(table).encode("latin-1"))), table)


@pytest.mark.parametrize("names", ["T Area Value Run ID Volume Sub", "1 2 3a 3b 4 V1"])
def test_regions_named_like_roles_or_numbers_stay_regions(series, write, names):
    table = series(names=names.split())
    assert_frame_equal(read_series(write("a.csv", table)), table)


@pytest.mark.parametrize("mark", ["n/a", "NA", "NaN", "#N/A", ""])
@pytest.mark.parametrize("column", [0, 3])
def test_missing_regions_keep_their_place(series, write, mark, column):
    table = series()
    table.iloc[:, column] = np.nan
    assert_frame_equal(read_series(write("a.tsv", csv(table, sep="\t", na_rep=mark))), table)


def test_a_blank_first_region_is_kept_without_names_and_in_rows(series, write):
    table = series().assign(Precentral_L=np.nan)
    np.testing.assert_array_equal(read_series(write("a.csv", csv(table, header=False))), table)
    assert_frame_equal(read_series(write("b.csv", table.T.add_prefix("t").to_csv())), table)
    assert_frame_equal(read_series(write("c.csv", csv(long_form(table)))), table)


def test_columns_that_are_not_regions_are_pointed_out(series, write):
    path = write("a.csv", series().assign(block=np.repeat([1, 2], 10), CSF=series(1).iloc[:, 0]))
    with pytest.warns(DataWarning, match="do not look like regions.*block, CSF"):
        read_series(path)
    assert_frame_equal(read_series(path, drop_regions=["block", "csf"]), series())
    path = write("b.csv", series().assign(remark="fine"))
    with pytest.raises(InputError, match="--drop-regions remark"):
        read_series(path)
    assert_frame_equal(read_series(path, drop_regions="remark"), series())


def test_a_column_of_atlas_codes_is_not_time(series, write):
    table = series(names=AAL_NAMES)
    found = read_series(write("a.csv", table.T.to_csv(header=False)))
    assert_frame_equal(found, table.rename(columns=AAL_NAMES))


def test_transpose(series, write):
    assert_frame_equal(read_series(write("a.csv", series().T.to_csv()), transpose=True), series())
    bare = write("b.csv", rows(series().T))
    np.testing.assert_array_equal(read_series(bare, transpose=True), series())
    with pytest.warns(DataWarning, match="4 scans of 20 regions.*--transpose"):
        read_cohort(bare)
    coded = series(names=["49", "10", "11"])
    path = write("coded.csv", coded.T.to_csv(header=False))
    assert_frame_equal(read_series(path, transpose=True), coded)
    with pytest.raises(InputError, match="leave out --transpose"):
        read_series(write("c.csv", series()), transpose=True)


def _edit(table, line, change):
    lines = csv(table).splitlines()
    lines[line - 1] = change(lines[line - 1])
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda x: "", "empty"),
        (lambda x: ",".join(x), "no rows of numbers"),
        (lambda x: _edit(x, 6, lambda row: row.rpartition(",")[0]), "line 6 has 3 values"),
        (lambda x: _edit(x, 2, lambda row: row + ",0.5"), "line 2 has 5 values"),
        (lambda x: _edit(x, 6, lambda row: "abc" + row[row.index(",") :]), "'abc' in line 6"),
        (lambda x: _edit(x, 2, lambda row: "abc" + row[row.index(",") :]), "'abc' in line 2"),
        (lambda x: _edit(x, 2, lambda row: "a,b,c,0.5"), "'a' in line 2"),
        (lambda x: _edit(x, 6, lambda row: "1_0" + row[row.index(",") :]), "'1_0' in line 6"),
        (lambda x: _edit(x, 6, lambda row: '"' + row), "quote in line 6"),
        (lambda x: csv(x) + csv(x), "'Precentral_L' in line 22"),
        (lambda x: _edit(x, 1, lambda row: "a,b,c"), "4 columns.*3 names.*column 4, after c"),
        (lambda x: _edit(x, 1, lambda row: "a,,c,d"), "column 2 has no name"),
        (lambda x: _edit(x, 1, lambda row: row + ",e"), "e has no column"),
        (lambda x: _edit(x, 1, lambda row: "a,b,a,d"), "more than one region named a"),
        (lambda x: csv(x).replace(".", ","), "both decimal marks and separators"),
        (lambda x: csv(x, sep=";").replace(".", ",", 9), "mixes decimal points"),
        (lambda x: "a;b\n1,234;2,345\n3,456;1,111\n", "1,234 may have a decimal mark"),
        (lambda x: csv(x.corr()), "connectivity matrix"),
        (lambda x: x.corr().to_csv(index_label="Node"), "connectivity matrix"),
        (lambda x: rows(x.cov()), "connectivity matrix"),
        (lambda x: pd.DataFrame(x.corr().values).to_csv(), "connectivity matrix"),
        (lambda x: x.set_axis([f"k{i}" for i in x.index]).to_csv(), "--transpose"),
        (lambda x: pd.concat([x, x + 1]).to_csv(), "more than one row for time 0"),
        (lambda x: pd.concat([x, x + 1]).to_csv(header=False), "more than one row for time 0"),
        (lambda x: csv(pd.concat([long_form(x)] * 2)), "2 values for region Precentral_L"),
        (lambda x: csv(x.set_axis(["trans_x", "rot_z", "csf", "a"], axis=1)), "confounds"),
        (lambda x: csv(x.set_axis(["мозг", "b", "c", "d"], axis=1)).encode("cp1251"), "UTF-8"),
        (lambda x: gzip.compress(csv(x).encode())[:-20], "cut short"),
        (lambda x: bytes(range(256)), "not a text table"),
    ],
)
def test_bad_tables_get_one_message_that_names_the_file(series, write, save, message):
    with pytest.raises(InputError, match=message) as error:
        read_series(write("bad.csv", save(series())))
    assert "bad.csv" in str(error.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent.csv does not exist"):
        read_series(tmp_path / "absent.csv")


def test_the_size_limit_holds_after_unpacking(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 10_000)
    with pytest.raises(InputError, match="the limit"):
        read_series(write("a.csv.gz", gzip.compress(b"1,2\n" * 10_000)))


@pytest.mark.parametrize("index_label", ["time", ""])
def test_gaps_in_a_time_column_cut_the_run(series, write, index_label):
    path = write("a.csv", series().drop(index=[5, 6, 12]).to_csv(index_label=index_label))
    assert [len(segment) for segment in read_cohort(path)[0].segments] == [5, 5, 7]
    with pytest.warns(DataWarning, match="gaps"):
        read_series(path)


def test_rows_with_nothing_in_them_are_never_skipped_in_silence(series, write):
    table = series()
    table.iloc[7] = np.nan
    with pytest.warns(DataWarning, match="treated as censored"):
        assert len(read_cohort(write("a.csv", table))[0].segments) == 2
    with pytest.warns(DataWarning, match="empty cells were skipped"):
        assert len(read_series(write("b.csv", csv(table)))) == 19


@pytest.mark.parametrize("form", ["wide", "long"])
def test_stacked_tables_are_split_into_subjects_and_runs(series, write, holds, form):
    shape = long_form if form == "long" else lambda table: table
    parts = [
        shape(series(2 * index + run)).assign(Subject=name, run=run + 1, group="TDC")
        for index, name in enumerate(["010", "002"])
        for run in range(2)
    ]
    path = write("all.csv", pd.concat(parts))
    cohort = read_cohort(path)
    assert (cohort.ids, cohort.regions) == (("010", "002"), tuple(series()))
    holds(cohort[1], series(2), series(3))
    with pytest.raises(InputError, match="4 runs or subjects"):
        read_series(path)


def test_workbook_sheets_are_subjects(series, write, holds):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        pd.DataFrame({"About": ["a pilot study"]}).to_excel(book, sheet_name="Read me")
        series(0).to_excel(book, sheet_name="s1", startrow=2, startcol=1)
        series(1).iloc[:, ::-1].to_excel(book, sheet_name="s2", index=False)
    path = write("book.xlsx", content.getvalue())
    cohort = read_cohort(path)
    assert cohort.ids == ("s1", "s2")
    holds(cohort[1], series(1))
    assert_frame_equal(read_series(path, variable="s1"), series(0))


def test_real_athena_runs_are_read_exactly(data):
    path = next(data("adhd200").rglob("snwmrda0010023*rest_1*.1D"))
    expected = pd.read_csv(path, sep="\t").iloc[:, 2:]
    table = read_series(path)
    np.testing.assert_allclose(table, expected, rtol=1e-14)
    assert (table.columns[0], table.columns[-1]) == ("Precentral_L", "Vermis_10")
