import subprocess
import sys

import numpy as np
import pytest

from shared.errors import DataWarning, InputError
from shared.series import read_cohort, read_participants

pytestmark = pytest.mark.filterwarnings("error::shared.errors.DataWarning")

CLEAN = "id,group,age\n003,Témoin,8.5\n001,ADHD,n/a\n002,ADHD,10\n"


@pytest.fixture
def load(series, write, study, tmp_path):
    """`load(table, *options)` reads a folder of subjects 1, 2 and 3 with this table."""

    def make(table, *options, names=("sub-001.csv", "sub-002.csv", "sub-003.csv")):
        for seed, name in enumerate(names, 1):
            write(f"in/{name}", series(seed))
        return study(tmp_path / "in", "--participants", write("table.csv", table), *options)

    return make


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("latin-1"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("8.5", "8,5"),
        CLEAN.replace(",", " "),
        "Our cohort\n\n" + CLEAN.replace("\n", "\r\n") + ",,\n",
        "Our cohort, wave 2,\n" + CLEAN,
        "# " + CLEAN,
        CLEAN.replace("id,group,age", " ID , Group ,AGE ").replace("n/a", "-999"),
        ",id,group,age\n0,003,Témoin,8.5\n1,001,ADHD,\n2,002,ADHD,10\n",
    ],
)
def test_tables_as_people_save_them(load, series, holds, saved):
    study = load(saved, "--group", "group")
    assert study.cohort.ids == ("003", "001", "002")
    assert list(study.groups) == ["Témoin", "ADHD", "ADHD"]
    np.testing.assert_array_equal(study.covariates(["age"])["age"], [8.5, np.nan, 10])
    holds(study.cohort[0], series(3))


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        ("sub-0010001.csv sub-0010002.csv", "10002 10001"),
        ("sub-0010001.csv sub-0010002.csv", "10002.0 10001.0"),
        ("10001.csv 10002.csv", "sub-0010002 sub-0010001"),
        ("UCLA_1_0051201_rois_aal.1D UCLA_1_0051202_rois_aal.1D", "51202 51201"),
        ("0051201.csv 0051202.csv", "UCLA_1_0051202 UCLA_1_0051201"),
        ("ts_P1_aal.csv ts_P10_aal.csv", "p10 P1"),
        ("alice_series.csv bob_series.csv", "Bob Alice"),
        ("a/series.csv b/series.csv", "b a"),
        ("01_control.csv 01_patient.csv", "01_patient 01_control"),
        ("x.csv y.csv", "y.csv x.csv"),
        ("s1_age10.csv s2_age11.csv", "s2 s1"),
    ],
)
def test_the_id_column_is_found_by_matching(load, series, holds, names, ids):
    first, second = ids.split()
    study = load(f"row,label,code name\n1,0,{first}\n2,1,{second}\n", names=names.split())
    assert study.cohort.ids == (first, second)
    holds(study.cohort[0], series(2))


def test_row_numbers_and_ages_are_not_taken_for_ids(load):
    with pytest.raises(InputError, match="No column.*participant_id has A17"):
        load(",participant_id,age\n1,A17,3\n2,B20,1\n3,C31,2\n")
    with pytest.raises(InputError, match="different ways.*--id-column"):
        load("id,subject\n1,3\n2,1\n3,2\n")
    assert load("id,subject\n1,3\n2,1\n3,2\n", "--id-column", "Subject").cohort.ids[0] == "3"


def test_positions_are_not_taken_for_ids(load, series, holds):
    names = [f"dr_stage1_subject0000{number}.txt" for number in range(3)]
    table = "participant_id,number\nsub-1,2\nsub-2,0\nsub-3,1\n"
    with pytest.raises(InputError, match="--match-by-order"):
        load(table, names=names)
    holds(load(table, "--match-by-order", names=names).cohort[0], series(1))
    holds(load(table, "--id-column", "number", names=names).cohort[0], series(3))
    with pytest.raises(InputError, match="4 rows and the files have 3"):
        load(table + "sub-4,3\n", "--match-by-order", names=names)


def test_who_is_left_out_is_said(load, write):
    write("in/sub-009.csv", "never parsed")
    with pytest.warns(DataWarning) as caught:
        study = load("id,dx\n1,a\n2,b\n3,n/a\n4,a\n", "--group", "dx")
    assert [str(item.message).rpartition(": ")[2] for item in caught] == ["sub-009.", "4.", "3."]
    assert study.cohort.ids == ("1", "2")
    assert list(study.left_out["reason"]) == ["no participant", "no file", "no dx"]


def test_repeated_ids(load):
    with pytest.raises(InputError, match="Participant 1 is repeated.*dx is a and b"):
        load("id,dx\n1,a\n2,b\n3,b\nsub-01,b\n")
    with pytest.warns(DataWarning, match="counted once: 1"):
        assert len(load("id,dx\n1,a\n2,b\n3,b\n1,a\n").cohort) == 3


def test_one_participant_never_gets_two_peoples_files(load):
    with pytest.raises(InputError, match="Participant 1 matches files.*control_1.*patient_1"):
        load("id\n1\n", names=["control_1.csv", "patient_1.csv"])


def test_the_run_column_chooses_runs(load, series, holds):
    names = [f"s{subject}_rest_{run}.csv" for subject in (1, 2) for run in (1, 2)]
    study = load("id,run\ns1,2\ns2,1\ns2,2\n", "--run-column", "run", names=names)
    holds(study.cohort[0], series(2))
    holds(study.cohort[1], series(3), series(4))


def test_the_table_chooses_among_the_subjects_of_one_file(series, write, tmp_path, holds):
    np.savez(tmp_path / "site1.npz", **{f"sub-{seed}": series(seed) for seed in (1, 2)})
    np.savez(tmp_path / "site2.npz", **{f"sub-{seed}": series(seed) for seed in (3, 4)})
    tables = [write("participants_a.csv", "id,x\n4,a\n1,b\n"), write("b.csv", "ID,X\n2,c\n3,d\n")]
    cohort = read_cohort(tmp_path, tables)
    assert list(cohort.take([0, 3]).participants["x"]) == ["a", "d"]
    holds(cohort[0], series(4))


def test_a_subject_column_outranks_the_number_in_a_files_name(series, write, tmp_path, holds):
    for number, subject in ((1, 2), (2, 1)):
        write(f"part{number}.csv", series(subject).assign(subject=subject))
    holds(read_cohort(tmp_path, write("participants.csv", "id\n1\n2\n"))[0], series(1))


def test_a_name_with_two_participants_numbers_matches_neither(load):
    with pytest.raises(InputError, match="No column"):
        load("id\n1\n2\n", names=["s1_2.csv", "s2_1.csv"])


def test_abides_table(load):
    table = (
        ",Unnamed: 0,SUB_ID,X,subject,FILE_ID,DX_GROUP\n0,1,50002,1,50002,no_filename,1\n"
        "1,2,50003,2,50003,Pitt_0050003,2\n2,3,50009,3,50009,no_filename,1\n"
    )
    with pytest.warns(DataWarning, match="no file .2.: 50002, 50009"):
        study = load(table, "--group", "DX_GROUP", names=["Pitt_0050003_rois_aal.1D"])
    assert (study.cohort.ids, list(study.groups)) == (("50003",), ["2"])


def test_cases_and_controls(load):
    names = [f"s{number}.csv" for number in range(1, 5)]
    study = load("id,dx\n1,3\n2,0\n3,1\n4,2\n", "--group", "dx", names=names)
    with pytest.raises(InputError, match="4 values: 0 .1 subject.*--cases 1 2 3 --controls 0"):
        study.case_control(None, None)
    with pytest.warns(DataWarning, match="neither case nor control.: 4"):
        chosen, y = study.case_control(["1,3"], ["0"])
    assert (chosen.cohort.ids, list(y), list(chosen.groups)) == (
        ("1", "2", "3"),
        [1, 0, 1],
        list("301"),
    )
    assert (len(chosen.read), list(chosen.left_out.iloc[0])) == (
        3,
        ["4", "neither case nor control"],
    )
    with pytest.warns(DataWarning, match="cases are all other values"):
        assert list(study.case_control(None, ["0"])[1]) == [1, 0, 1, 1]
    with pytest.raises(InputError, match="No subject is in group 7"):
        study.case_control(["7"], None)


def test_which_of_two_groups_is_the_control(load):
    assert list(load("id,g\n1,TDC\n2,ADHD\n3,TDC\n", "--group", "g").case_control()[1]) == [0, 1, 0]
    with pytest.warns(DataWarning, match="g = 2 is taken as the cases.*--cases 1"):
        load("id,g\n1,1\n2,2\n3,1\n", "--group", "g").case_control()


def test_spellings_of_one_value_are_one_group(load):
    with pytest.warns(DataWarning, match="adhd as ADHD"):
        study = load("id,g,sex,age\n1,ADHD,M,89+\n2,adhd,male,?7\n3,TDC,F,9\n", "--group", "g")
    assert list(study.groups) == ["ADHD", "ADHD", "TDC"]
    with pytest.warns(DataWarning, match="male as M"):
        assert list(study.covariates(["sex"])["sex"]) == ["M", "M", "F"]
    with pytest.warns(DataWarning, match="89"), pytest.raises(InputError, match="'.7' for 2"):
        study.covariates(["age"])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (CLEAN, ["--group", "grup"], "no column 'grup'. Did you mean group"),
        ("1,a,7\n2,b,8\n3,b,9\n", [], "no header"),
        ("id,group\n1,a\n2,b,c\n3,b\n", [], "line 3 has 3 cells"),
        ("id,group,age\n1,a,7\n2,8\n3,b,9\n", [], "line 3 has 2 cells"),
        ("id,g,g\n1,a,b\n", [], "two columns named g"),
        ("id,group\n", [], "no participants"),
    ],
)
def test_bad_tables(load, table, options, message):
    with pytest.raises(InputError, match=message):
        load(table, *options)


def test_columns_need_a_table_and_values(load, study, tmp_path):
    with pytest.raises(InputError, match="age.*no value for 001"):
        load(CLEAN).column("age")
    with pytest.raises(InputError, match="--participants"):
        study(tmp_path / "in", "--group", "group")


def test_everything_is_text(write):
    table = read_participants(write("p.tsv", "participant_id\tdrug\n0010001\tNone\n"))
    assert table.values.tolist() == [["0010001", "None"]]


def test_the_arguments_import_nothing_heavy():
    code = "import sys, shared.cli.inputs; sys.exit(bool({'numpy', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
