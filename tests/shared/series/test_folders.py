import re
import shlex

import numpy as np
import pandas as pd
import pytest

from shared.errors import DataWarning, InputError
from shared.series import read_cohort
from shared.series.folders import choosing

pytestmark = pytest.mark.filterwarnings("error::shared.errors.DataWarning")


@pytest.fixture
def folder(series, write, tmp_path):
    """`folder(names)` writes series(0), series(1)... under these names."""

    def make(names):
        for seed, name in enumerate(names.split()):
            write(f"in/{name}", series(seed))
        return tmp_path / "in"

    return make


def athena(prefix, subject, run=1):
    return f"NYU/{subject}/{prefix}{subject}_session_1_rest_{run}_aal_TCs.1D "


@pytest.mark.parametrize(
    ("names", "runs"),
    [
        ("s10.csv s2.csv", {"s2": 1, "s10": 1}),
        ("alice.csv bob.csv", {"alice": 1, "bob": 1}),
        ("control_01.csv patient_01.csv", {"control_01": 1, "patient_01": 1}),
        ("01_control.csv 02_patient.csv", {"01": 1, "02": 1}),
        ("s1_run1.csv s1_run2.csv s2_run1.csv", {"s1": 2, "s2": 1}),
        ("s1.csv s1_run-2.csv s2.csv", {"s1": 2, "s2": 1}),
        ("sub-A/func/sub-A_task-motion.tsv sub-B_task-motion.tsv", {"sub-A": 1, "sub-B": 1}),
        ("P1_x_200.csv P2_x_200.csv", {"P1": 1, "P2": 1}),
        ("rest_01.csv rest_02.csv", {"rest_01": 1, "rest_02": 1}),
        ("CC110033.csv CC110037.csv", {"CC110033": 1, "CC110037": 1}),
        ("run1.csv run2.csv", {"in": 2}),
        ("01/series.csv 02/series.csv", {"01": 1, "02": 1}),
        ("01/roi100.csv 02/roi100.csv", {"01": 1, "02": 1}),
        ("a/run1.csv a/run2.csv b/run1.csv", {"a": 2, "b": 1}),
        ("run1/s1.csv run2/s1.csv run1/s2.csv", {"s1": 2, "s2": 1}),
        ("controls/s1.csv patients/s1.csv", {"controls/s1": 1, "patients/s1": 1}),
        ("100307_REST1_LR.txt 100307_REST1_RL.txt 100408_REST2_LR.txt", {"100307": 2, "100408": 1}),
        (
            "Pitt_0050003_rois_aal.1D UCLA_1_0051201_rois_aal.1D",
            {"Pitt_0050003": 1, "UCLA_1_0051201": 1},
        ),
        (athena("snwmrda", "0010001") + athena("snwmrda", "0010001", 2), {"0010001": 2}),
    ],
)
def test_subjects_are_told_from_runs(folder, names, runs):
    assert [(s.id, s.n_runs) for s in read_cohort(folder(names))] == list(runs.items())


@pytest.mark.parametrize(
    "names",
    [
        "".join(athena(p, s) for p in ("snwmrda", "sfnwmrda") for s in ("0010001", "0010002")),
        " ".join(f"Pitt_005000{s}_rois_{a}.1D" for a in ("aal", "cc200") for s in "12"),
        " ".join(
            f"{d}/Pitt_005000{s}_rois_ho.1D" for d in ("filt_global", "nofilt_global") for s in "12"
        ),
        " ".join(
            f"sub-{s}/sub-{s}_seg-{a}_timeseries.tsv" for a in ("4S156", "4S1056") for s in "12"
        ),
        "s1_filtered.csv s2_filtered.csv s1_unfiltered.csv s2_unfiltered.csv",
        "raw_1.csv raw_2.csv denoised_1.csv denoised_2.csv",
        "s1_schaefer100.csv s2_schaefer100.csv s1_schaefer200.csv s2_schaefer200.csv",
        "s1_a.csv s2_a.csv s1_b.csv s2_b.csv",
        "s1.csv s2.csv s1.tsv s2.tsv",
        "old/s1.csv old/s2.csv new/s1.csv new/s2.csv",
        "01/a.csv 02/a.csv 01/b.csv 02/b.csv",
        "01/aal.csv 02/aal.csv 01/cc200.csv 02/cc200.csv",
    ],
)
def test_alternatives_get_a_question_whose_answers_can_be_pasted(
    folder, study, series, holds, names
):
    path = folder(names)
    with pytest.raises(InputError, match="alternatives") as error:
        study(path)
    choices = re.findall(r"  (--select \S+) ", str(error.value))
    assert len(choices) == 2
    first_values = []
    for choice in choices:
        cohort = study(path, *shlex.split(choice)).cohort
        assert [subject.n_runs for subject in cohort] == [1, 1]
        first_values += [subject.stacked()[0, 0] for subject in cohort]
    expected = [(series(seed) - series(seed).mean()).iloc[0, 0] for seed in range(4)]
    assert first_values in (pytest.approx(expected), pytest.approx(expected[2:] + expected[:2]))


def test_a_pattern_that_matches_everything_does_not_mix_alternatives(folder):
    path = folder("s1.csv s2.csv s1_filtered.csv s2_filtered.csv")
    with pytest.raises(InputError, match="alternatives") as error:
        read_cohort(path, select="*.csv")
    for pattern in re.findall(r'--select "(\S+)"', str(error.value)):
        assert len(read_cohort(path, select=pattern)) == 2


def test_other_files_are_listed_and_never_parsed(folder, write, study):
    path = folder("s1.csv s2.csv s3.csv")
    others = ["README.txt", "participants.tsv", "s1_motion.txt", "plot.png", "s*rest*_aal_TCs.1D"]
    for name in [*others, "._s1.csv", "out/result.npz", "out/edges.tsv", "s3.csv"]:
        write(f"in/{name}", b"\x00 not a table")
    found = study(path, "--select", "*[!3].???")
    assert found.cohort.ids == ("s1", "s2")
    assert {str(path / name) for name in [*others, "s3.csv"]} == set(found.left_out.iloc[:, 0])
    assert found.summary().startswith("Read 2 subjects from 2 files: 2 runs of 20 scans, 4 regions")
    with pytest.raises(InputError, match="s3.csv"):
        study(path)
    with pytest.raises(InputError, match=r'No file matches --select "x\*"'):
        study(path, "--select", "x*")


@pytest.mark.parametrize(
    ("names", "stray", "text"),
    [
        ("s1.csv s2.csv", "scores.csv", "id,score\ns1,3\ns2,4\n"),
        ("s1.csv s2.csv", "wave_2024.csv", "age,hand\n7,left\n8,right\n"),
        ("alice.csv bob.csv", "about.txt", "Two people\n"),
    ],
)
def test_a_stray_file_is_left_out_with_a_warning(folder, write, names, stray, text):
    write(f"in/{stray}", text)
    with pytest.warns(DataWarning, match=stray):
        assert len(read_cohort(folder(names))) == 2


def test_files_keep_the_order_they_are_given_in(folder):
    path = folder("b.csv a.csv")
    assert read_cohort([path / "b.csv", path / "a.csv", path / "b.csv"]).ids == ("b", "a")


def test_files_named_by_hand_are_never_dropped_or_mixed_in_silence(folder):
    path = folder("s1_raw.csv s2_filtered.csv s3_motion.csv")
    with pytest.warns(DataWarning, match="differ in task, atlas or preprocessing"):
        assert len(read_cohort([path / "s1_raw.csv", path / "s2_filtered.csv"])) == 2
    with pytest.warns(DataWarning, match="other kinds of data.*s3_motion.csv"):
        assert len(read_cohort([path / "s1_raw.csv", path / "s3_motion.csv"])) == 1


def test_a_cohort_past_the_memory_is_refused_after_one_file(folder, write, monkeypatch):
    path = folder("s1.csv")
    write("in/s2.csv", "never parsed")

    def require(n_bytes, what):
        if n_bytes >= 2 * 2 * 20 * 4 * 8 and "files" in what:
            raise InputError(what)

    monkeypatch.setattr(choosing, "require_memory", require)
    with pytest.raises(InputError, match="Reading 2 such files"):
        read_cohort(path)


def test_a_merged_copy_of_a_site_is_counted_once(folder, write):
    name = athena("snwmrda", "0010001").strip()
    path = folder(name)
    write("in/" + name.replace("NYU", "All"), (path / name).read_bytes())
    assert [subject.n_runs for subject in read_cohort(path)] == [1]


def test_sessions_and_identical_runs_are_pointed_out(folder, series, write):
    path = folder("sub-1_ses-pre.csv sub-1_ses-post.csv")
    with pytest.warns(DataWarning, match="Sessions are pooled.*sub-1"):
        assert read_cohort(path)[0].n_runs == 2
    write("in/sub-2_ses-pre.csv", series(0))
    with pytest.warns(DataWarning, match="exactly the same values"):
        read_cohort(path, select="*pre*")


def test_names_that_differ_in_letter_case_are_aligned(series, write, tmp_path, holds):
    write("s1.csv", series(0))
    write("s2.csv", series(1).rename(columns=str.upper).iloc[:, ::-1])
    holds(read_cohort(tmp_path)[1], series(1))


@pytest.fixture
def xcpd(series, write, tmp_path):
    """One subject with two runs, of which the first has 5 outliers among 100 scans."""
    flags = np.isin(np.arange(100), [10, 11, 40, 41, 42])

    def make(rows):
        stem = "sub-01/func/sub-01_task-rest"
        tail = "space-MNI_atlas-A_stat-mean_timeseries.tsv"
        for run, (table, outliers) in enumerate([(rows, flags), (series(1), np.zeros(20))], 1):
            write(f"{stem}_run-{run}_{tail}", table)
            column = pd.DataFrame({"framewise_displacement": outliers.astype(int)})
            write(f"{stem}_run-{run}_outliers.tsv", column)
            write(f"{stem}_run-{run}_motion.tsv", column + 0.2)
            write(f"{stem}_run-{run}_desc-confounds_timeseries.tsv", column)
        write(f"{stem}_{tail}", pd.concat([rows, series(1)]))
        write("atlases/atlas-A_dseg.tsv", "index\tlabel\n1\ta\n")
        return tmp_path

    return make, series(n_scans=100), flags


@pytest.mark.parametrize("deleted", [True, False])
def test_xcpd_outliers(xcpd, study, series, holds, deleted):
    make, table, flags = xcpd
    found = study(make(table[~flags] if deleted else table))
    assert [len(segment) for segment in found.cohort[0].segments] == [10, 28, 57, 20]
    assert found.read[["run", "scans", "censored"]].values.tolist() == [["1", 95, 5], ["2", 20, 0]]
    holds(found.cohort[0], table[~flags], series(1))


def test_outlier_flags_that_fit_neither_way_give_both_counts(xcpd):
    make, table, _ = xcpd
    with pytest.raises(InputError, match="has 97 rows, but 100 outlier flags of which 5"):
        read_cohort(make(table[:97]))


def test_bad_regions_are_listed_and_dropping_them_frees_the_partner(series, write, study, tmp_path):
    write("s1.tsv", series(0).assign(Precentral_R=np.nan))
    write("s2.tsv", series(1).assign(Precentral_R=0.0))
    with pytest.raises(
        InputError, match=r"Precentral_R is n/a in .*s1.* and zero in .*s2"
    ) as error:
        study(tmp_path)
    assert "--drop-bad-regions" in str(error.value)
    with pytest.warns(DataWarning, match="dropped from all subjects: Precentral_R"):
        found = study(tmp_path, "--drop-bad-regions")
    pairs = write("pairs.csv", "1,2\n3,4\n")
    for pairing in (found.pairing(), found.pairing(pairs)):
        assert (pairing.pairs, pairing.unpaired) == ([(1, 2)], [0])
    assert found.pairing("halves").pairs == [(0, 1)]


def test_the_real_download(data, study):
    root = data("adhd200")
    table = root / "cohort_granger.csv"
    with pytest.raises(InputError, match='"sfnwmrda.*band-passed'):
        study(root, "--participants", table)
    with pytest.warns(DataWarning, match="no row"):
        found = study(
            root, "--select", "snwmrda*rest_1*", "--participants", table, "--group", "group"
        )
    assert found.cohort.ids == tuple(pd.read_csv(table, dtype=str)["subject_id"])
    assert list(found.groups) == ["TDC"] * 18 + ["ADHD"] * 18
    assert len(found.pairing().pairs) == 54
