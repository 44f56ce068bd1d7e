"""CIFTI files: parcellated series and matrices, and dense series within a label file."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError
from shared.series import limits
from shared.series.formats.decoding import opening
from shared.series.formats.images import is_cifti, label_means, load_image
from shared.series.formats.recording import Recording


def cifti_recording(path: Path, atlas_path: Path | None) -> Recording:
    """The series of a .ptseries or .dtseries file, or the matrix of a .pconn file."""
    from nibabel.cifti2 import BrainModelAxis, ParcelsAxis, SeriesAxis

    rows, columns, values = _load(path)
    if isinstance(rows, SeriesAxis | ParcelsAxis) and isinstance(columns, ParcelsAxis):
        if atlas_path is not None:
            raise InputError(f"{path} is CIFTI that is already parcellated: leave out --atlas.")
        recording = Recording(str(path), values.astype(np.float64), tuple(columns.name.tolist()))
    elif isinstance(rows, SeriesAxis) and isinstance(columns, BrainModelAxis):
        if atlas_path is None:
            raise InputError(f"{path} is a dense CIFTI series: pass --atlas with a .dlabel.nii.")
        recording = _parcellate(values, columns, path, atlas_path)
    else:
        raise InputError(f"{path} is CIFTI, but no series: use .ptseries.nii or .dtseries.nii.")
    timed = isinstance(rows, SeriesAxis) and rows.unit.upper() == "SECOND"
    return recording.stating(tr=float(rows.step) if timed else None)


def cifti_labels(path: Path) -> tuple[Any, np.ndarray, dict[int, str]]:
    """A .dlabel file's places, the code at each, and the name of each code in use."""
    from nibabel.cifti2 import BrainModelAxis, LabelAxis

    tables, places, values = _load(path)
    if not (isinstance(tables, LabelAxis) and isinstance(places, BrainModelAxis)):
        raise InputError(f"{path} is not a CIFTI label file (.dlabel.nii).")
    if len(tables) > 1:
        raise InputError(
            f"{path} holds {len(tables)} parcellations. Save one of them alone, as "
            "wb_command -cifti-merge does with -column."
        )
    labels = np.nan_to_num(values[0]).round().astype(np.int64)
    codes = np.unique(labels[labels != 0]).tolist()
    return places, labels, {code: str(tables.label[0].get(code, [code])[0]) for code in codes}


def _parcellate(values: np.ndarray, places: Any, path: Path, atlas_path: Path) -> Recording:
    atlas_places, codes, names = cifti_labels(atlas_path)
    limits.check_regions(len(names), str(atlas_path))
    meshes = places.nvertices.keys() & atlas_places.nvertices.keys()
    other_mesh = any(places.nvertices[name] != atlas_places.nvertices[name] for name in meshes)
    both_have_voxels = places.affine is not None and atlas_places.affine is not None
    other_grid = both_have_voxels and not np.allclose(places.affine, atlas_places.affine)
    # An atlas may cover the cortex alone, or the medial wall too, so places are matched one by one.
    code_at = dict(zip(_keys(atlas_places), codes.tolist(), strict=True))
    labels = np.array([code_at.get(key, 0) for key in _keys(places)])
    if other_mesh or other_grid or not labels.any():
        raise InputError(
            f"{path} and {atlas_path} are on different meshes or grids. Use the atlas for this "
            "resolution, such as fsLR 32k."
        )
    recording = label_means(values.T, labels, np.array(list(names)), str(path))
    counts = Counter(names.values())
    unique = [name if counts[name] == 1 else f"{name} ({code})" for code, name in names.items()]
    return replace(recording, names=tuple(unique)).noting(f"means within {atlas_path.name}")


def _keys(places: Any) -> list[tuple[Any, ...]]:
    structures = np.where(places.surface_mask, places.name, "")
    return list(
        zip(structures.tolist(), places.vertex.tolist(), *places.voxel.T.tolist(), strict=True)
    )


def _load(path: Path) -> tuple[Any, Any, np.ndarray]:
    image = load_image(path)
    if not is_cifti(image) or image.ndim != 2:
        raise InputError(f"{path} is not a CIFTI file of two axes, which CIFTI input needs.")
    with opening(path, "a CIFTI file"):
        return image.header.get_axis(0), image.header.get_axis(1), np.asarray(image.dataobj)
