import os
import pickle

import h5py
import nibabel
import numpy as np
import pandas as pd
import pytest
import rdata
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from shared.errors import DataWarning, InputError
from shared.series import read_cohort, read_series
from shared.series.formats.arrays import Labelled, array_recordings
from shared.series.formats.recording import ReadOptions

pytestmark = pytest.mark.filterwarnings("error::shared.errors.DataWarning")


def save_v5(path, variables):
    def cell(items):
        array = np.empty((1, len(items)), dtype=object)
        for index, item in enumerate(items):
            array[0, index] = item
        return array

    savemat(path, {k: cell(v) if isinstance(v, list) else v for k, v in variables.items()})


def save_v73(path, variables):
    """As MATLAB lays it out: axes reversed, text as uint16, cells as references."""

    def store(group, name, value):
        if isinstance(value, list):
            hidden = file.require_group("#refs#")
            items = [store(hidden, f"{name}{i}", item).ref for i, item in enumerate(value)]
            array, kind = np.array([items], dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            array, kind = np.array([[*map(ord, value)]], dtype=np.uint16), "char"
        else:
            array, kind = np.atleast_2d(value), "double"
        dataset = group.create_dataset(name, data=array.T)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture(params=[save_v5, save_v73])
def save_mat(request):
    return request.param


def test_npy(series, tmp_path):
    np.save(tmp_path / "a.npy", series().to_numpy(np.float32))
    np.testing.assert_allclose(read_series(tmp_path / "a.npy"), series(), rtol=1e-6)
    np.save(tmp_path / "b.npy", series().to_records(index=False))
    assert_frame_equal(read_series(tmp_path / "b.npy"), series())


def test_the_axes_of_a_stack_are_asked_for_unless_its_labels_prove_them(series, tmp_path, holds):
    stack = np.stack([series(seed).T for seed in range(3)], axis=-1)
    np.save(tmp_path / "a.npy", stack)
    with pytest.raises(InputError, match=r"regions,time,subjects +\(4 regions, 20 scans, 3 subj"):
        read_cohort(tmp_path / "a.npy")
    holds(read_cohort(tmp_path / "a.npy", axes="regions,time,subjects")[2], series(2))
    np.savez(tmp_path / "b.npz", ts=stack, labels=list(series()), subject_ids=["x", "y", "z"])
    cohort = read_cohort(tmp_path / "b.npz")
    assert (cohort.ids, cohort.regions) == (("x", "y", "z"), tuple(series()))
    holds(cohort[1], series(1))
    with pytest.raises(InputError, match="must name time and regions"):
        read_cohort(tmp_path / "a.npy", axes="subjects,time,time")


def test_npz_keys_are_in_numeric_order_and_are_not_ids(series, tmp_path, write, holds):
    np.savez(tmp_path / "a.npz", *(series(seed, 20 + seed) for seed in range(12)))
    table = write("p.csv", pd.DataFrame({"id": range(1, 13)}))
    with pytest.raises(InputError, match="by position.*--match-by-order"):
        read_cohort(tmp_path / "a.npz", table)
    cohort = read_cohort(tmp_path / "a.npz", table, match_by_order=True)
    assert [subject.n_scans for subject in cohort] == list(range(20, 32))
    assert cohort.ids[0] == "1"


def test_versions_in_one_file_are_asked_about(series, tmp_path):
    np.savez(tmp_path / "a.npz", raw=series(0), filtered=series(1), corr=series().corr())
    with pytest.raises(InputError, match="--variable filtered\n  --variable raw"):
        read_series(tmp_path / "a.npz")
    np.testing.assert_array_equal(read_series(tmp_path / "a.npz", variable="raw"), series(0))


def test_unknown_variables_of_a_subjects_file_are_not_taken_for_subjects(series, tmp_path, write):
    for seed in (1, 2):
        np.savez(tmp_path / f"sub-0{seed}.npz", bold=series(seed), other=series(seed + 5))
    for table in (None, write("participants.tsv", "participant_id\nsub-01\nsub-02\n")):
        with pytest.raises(InputError, match="--variable"):
            read_cohort(tmp_path, table)
    assert read_cohort(tmp_path, variable="bold").ids == ("sub-01", "sub-02")


class _MakesFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("name", ["objects.npy", "objects.npz", "pickle.npy", "pickle.pkl"])
def test_no_file_runs_code(tmp_path, name):
    objects = np.array([_MakesFolder(tmp_path / "ran")], dtype=object)
    with open(tmp_path / name, "wb") as file:
        if name.startswith("pickle"):
            pickle.dump(objects, file)
        else:
            (np.save if name.endswith("y") else np.savez)(file, objects)
    with pytest.raises(InputError, match="pickle"):
        read_series(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.rds", "a.RData", "a.xlsx"])
def test_damaged_files_get_our_error(series, tmp_path, name):
    path = tmp_path / name
    save = {
        ".npy": np.save,
        ".npz": np.savez,
        ".mat": lambda path, table: savemat(path, {"x": table.to_numpy()}),
        ".rds": lambda path, table: rdata.write_rds(path, table.to_numpy()),
        ".RData": lambda path, table: rdata.write_rda(path, {"x": table.to_numpy()}),
        ".xlsx": lambda path, table: table.to_excel(path),
    }
    save[path.suffix](path, series())
    np.testing.assert_array_equal(read_series(path), series())
    whole = path.read_bytes()
    for content in (whole[: len(whole) // 2], whole[:9], b"a,b\n1,2\n"):
        path.write_bytes(content)
        with pytest.raises(InputError, match=name):
            read_series(path)


def test_dpabi_names_come_from_each_subjects_order_key(series, tmp_path, write, save_mat, holds):
    for subject, labels in (("S1", [1, 2, 3, 4]), ("S2", [1, 3, 4])):
        values = series(len(labels)).to_numpy()[:, : len(labels)]
        save_mat(tmp_path / f"ROISignals_{subject}.mat", {"ROISignals": values})
        np.savetxt(tmp_path / f"ROISignals_{subject}.txt", values, delimiter="\t")
        np.savetxt(tmp_path / f"ROICorrelation_{subject}.txt", np.corrcoef(values.T))
        key = "".join(f"{i}\t{label}\tD:\\masks\\aal.nii\n" for i, label in enumerate(labels, 1))
        write(f"ROI_OrderKey_{subject}.tsv", "Order\tLabel in Mask\tROI Definition\n" + key)
    with pytest.raises(InputError, match="2 is absent from .*ROISignals_S2.mat"):
        read_cohort(tmp_path)
    with pytest.warns(DataWarning, match="dropped"):
        cohort = read_cohort(tmp_path, drop_bad_regions=True)
    assert (cohort.ids, cohort.regions) == (("S1", "S2"), ("1", "3", "4"))
    holds(cohort[0], series(4).iloc[:, [0, 2, 3]])


def test_conn(series, tmp_path, save_mat, holds):
    regions = ["atlas.FP r (Frontal Pole Right)", "atlas.FP l (Frontal Pole Left)"]
    names = [
        "Grey Matter",
        "CSF",
        *regions,
        "networks.DMN.PCC",
        "networks.DMN.MPFC",
        "my_covariate",
    ]
    values = series(names=names).to_numpy()
    weights = np.ones((20, 1))
    weights[14] = 0
    path = tmp_path / "ROI_Subject001_Condition001.mat"
    variables = {
        "names": names,
        "data": [values[:, [column, 0]] for column in range(7)],
        "xyz": [np.ones((3, 1))] * 6 + [np.full((3, 1), np.nan)],
        "data_sessions": np.repeat([[1.0], [2.0]], 10, axis=0),
        "conditionweights": [weights],
    }
    save_mat(path, variables)
    with pytest.raises(InputError, match=r'--keep-regions "atlas.\*" +\(2 regions'):
        read_cohort(path)
    cohort = read_cohort(path, keep_regions="atlas.*")
    assert cohort.regions == tuple(regions)
    assert [len(segment) for segment in cohort[0].segments] == [10, 4, 5]
    holds(cohort[0], values[:10, 2:4], np.delete(values[10:, 2:4], 4, axis=0))
    assert len(read_cohort(path, keep_regions="*").regions) == 4


def test_conn_export(series, write, holds):
    table = series(names=["White Matter_1", "White Matter_2", "atlas.A_1", "atlas.B_1"])
    table.insert(0, "SessionNumber", np.repeat([1, 2], 10))
    cohort = read_cohort(write("dROI_Subject001.csv", table))
    assert cohort.regions == ("atlas.A", "atlas.B")
    holds(cohort[0], table.iloc[:10, 3:], table.iloc[10:, 3:])


def test_matlab_cells_with_names_beside_them(series, tmp_path, save_mat, holds):
    cells = [series(seed, 20 + seed).to_numpy() for seed in range(3)]
    save_mat(tmp_path / "a.mat", {"ts": cells, "roi_names": list(series()), "TR": 2.0})
    cohort = read_cohort(tmp_path / "a.mat")
    assert cohort.regions == tuple(series())
    holds(cohort[2], cells[2])


def test_hdf5_links_into_other_files_are_not_followed(series, tmp_path):
    save_v73(tmp_path / "other.mat", {"x": series().to_numpy()})
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["x"] = h5py.ExternalLink(tmp_path / "other.mat", "x")
    with pytest.raises(InputError, match="holds no table"):
        read_series(tmp_path / "a.mat")


def test_r_frames_and_lists(series, tmp_path, holds):
    frame = series().set_axis(pd.Index(list(series()), dtype=object), axis=1)
    rdata.write_rds(tmp_path / "a.rds", frame)
    assert_frame_equal(read_series(tmp_path / "a.rds"), series())
    subjects = {"s2": series(2).to_numpy(), "s10": series(10).to_numpy()}
    rdata.write_rda(tmp_path / "b.RData", {"cohort": subjects, "tr": 2.0})
    cohort = read_cohort(tmp_path / "b.RData")
    assert cohort.ids == ("s2", "s10")
    holds(cohort[1], series(10))


@pytest.mark.parametrize("scan_label", [None, "{}", "img{}", "V{}"])
@pytest.mark.parametrize("turned", [False, True])
def test_dimnames_say_which_axis_is_the_regions(series, scan_label, turned):
    scans = scan_label and tuple(scan_label.format(scan) for scan in range(20))
    values, labels = series().to_numpy(), (scans, tuple(series()))
    array = Labelled(values.T, labels[::-1]) if turned else Labelled(values, labels)
    (recording,) = array_recordings(array, "a.rds", ReadOptions())
    assert recording.names == tuple(series())
    np.testing.assert_array_equal(recording.values, values)


def test_row_names_keep_the_gaps_of_deleted_rows(series):
    array = Labelled(series(n_scans=5).to_numpy(), (("1", "2", "3", "6", "7"), None))
    assert list(array_recordings(array, "a.rds", ReadOptions())[0].times) == [0, 1, 2, 5, 6]


def test_r_array_with_dimnames_and_gaps(nki_file, nki_array, write, holds):
    table = write("p.csv", "subject\n22\n21\n")
    with pytest.warns(DataWarning) as caught:
        cohort = read_cohort(nki_file, table, axes="regions,time,subjects,runs")
    assert "no usable scans are left out" in " ".join(str(item.message) for item in caught)
    assert (cohort.ids, cohort.regions[0]) == (("22",), "lh-unknown")
    holds(cohort[0], nki_array[:, :, 21, 0].T, nki_array[:, :-1, 21, 1].T)


@pytest.fixture
def scan(series, tmp_path, write):
    """An image of four regions, and an atlas with no background and a region outside the image."""
    labels = np.repeat([7, 3, 12, 5, 9], 2)[:, None, None] * np.ones((1, 2, 2), dtype=np.int32)
    bold = np.repeat(series().to_numpy().T, 2, axis=0)[:, None, None] * np.ones((1, 2, 2, 1))
    nibabel.Nifti1Image(labels.astype(np.int16), np.eye(4)).to_filename(tmp_path / "atlas.nii.gz")
    stem = "sub-01_task-rest_space-MNI_desc-"
    nibabel.Nifti1Image(bold, np.eye(4)).to_filename(tmp_path / f"{stem}preproc_bold.nii.gz")
    write(f"{stem}brain_mask.nii.gz", "never opened")
    lut = pd.DataFrame({"index": [0, 7, 3, 12, 5, 9], "name": ["Background", *series(), "Far"]})
    return {"atlas": tmp_path / "atlas.nii.gz", "regions": write("lut.tsv", lut)}


def test_nifti_regions_are_named_by_code(scan, series, tmp_path, holds):
    with pytest.raises(InputError, match="needs --atlas"):
        read_cohort(tmp_path, regions=scan["regions"])
    with pytest.raises(InputError, match="Far is n/a"):
        read_cohort(tmp_path, **scan)
    cohort = read_cohort(tmp_path, drop_regions="Far", **scan)
    assert sorted(cohort.regions) == sorted(series())
    holds(cohort[0], series()[list(cohort.regions)])


def test_confounds_are_regressed_out_and_unsteady_scans_censored(scan, series, tmp_path, write):
    confounds = series(1, names=["trans_x", "csf", "global_signal"])
    confounds["non_steady_state_outlier00"] = np.arange(20) == 0
    write("sub-01_task-rest_desc-confounds_timeseries.tsv", confounds.astype(float))
    options = {"drop_regions": "Far", **scan}
    with pytest.warns(DataWarning, match="Confounds were regressed out"):
        cohort = read_cohort(tmp_path, **options)
    design = np.column_stack([np.ones(19), confounds.iloc[1:, :2]])
    signals = series()[list(cohort.regions)].to_numpy()[1:]
    residuals = signals - design @ np.linalg.lstsq(design, signals)[0]
    np.testing.assert_allclose(cohort[0].stacked(), residuals, atol=1e-10)
    assert read_cohort(tmp_path, confounds="none", **options)[0].n_scans == 19
    with pytest.raises(InputError, match="no column motion"):
        read_cohort(tmp_path, confounds="csf,motion", **options)


def test_connectivity_matrices_are_aligned_on_both_axes(series, tmp_path, write):
    matrices = [series(seed).corr() for seed in range(2)]
    for number, matrix in enumerate([matrices[0], matrices[1].iloc[[2, 0, 1, 3], ::-1]]):
        text = matrix.mask(matrix == 1).to_csv(sep="\t", index_label="Node", na_rep="n/a")
        write(f"sub-{number}_atlas-A_stat-pearson_relmat.tsv", text)
        write(f"sub-{number}_atlas-A_stat-mean_timeseries.tsv", series())
    cohort = read_cohort(tmp_path, matrices=True, drop_regions="Precentral_R")
    expected = matrices[1].mask(matrices[1] == 1).iloc[[0, 2, 3], [0, 2, 3]]
    np.testing.assert_allclose(cohort[1].segments[0], expected)
    np.save(tmp_path / "stack.npy", np.stack(matrices, axis=-1))
    stacked = read_cohort(tmp_path / "stack.npy", matrices=True)
    np.testing.assert_allclose(stacked[1].segments[0], matrices[1])
    with pytest.raises(InputError, match="not a connectivity matrix"):
        read_cohort(write("s.csv", series()), matrices=True)
