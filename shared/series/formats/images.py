"""Regional series from a NIfTI image and an atlas of labels or of probabilistic maps."""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError
from shared.series import limits
from shared.series.formats.decoding import opening
from shared.series.formats.recording import Recording

_SECONDS = {"sec": 1.0, "msec": 1e-3, "usec": 1e-6}


def image_recording(path: Path, atlas_path: Path) -> Recording:
    """One column per atlas code or map, named by its number. What the image lacks is missing."""
    image, atlas = load_image(path), load_image(atlas_path)
    if is_cifti(atlas):
        raise InputError(f"{atlas_path} is a CIFTI atlas, and {path} is a volume. Use a NIfTI one.")
    if image.ndim != 4 or image.shape[3] < 2:
        raise InputError(f"{path} has shape {image.shape}; a series of volumes has four axes.")
    with opening(atlas_path, "a NIfTI image"):
        regions = np.nan_to_num(np.asarray(atlas.dataobj))
    if not regions.any():
        raise InputError(f"{atlas_path} has no regions: it is zero everywhere.")
    with opening(path, "a NIfTI image"):
        voxels = np.asarray(image.dataobj).reshape(-1, image.shape[3], order="F")
    if prod(atlas.shape[3:]) > 1:
        maps = regions.reshape(*atlas.shape[:3], -1).astype(np.float32)
        limits.check_regions(maps.shape[3], str(atlas_path))
        maps = _on_grid(maps, atlas, image, "linear", path, atlas_path)
        recording = _fit_maps(voxels, maps.reshape(len(voxels), -1, order="F"), str(path))
        return recording.noting(f"fitted to {atlas_path.name}").stating(tr=_header_tr(image))
    if np.abs(regions - np.round(regions)).max() > 1e-3:
        raise InputError(
            f"{atlas_path} is not a label atlas (one volume of whole numbers) or a probabilistic "
            "one (a volume per region)."
        )
    labels = np.round(regions).astype(np.int32).reshape(atlas.shape[:3])
    codes = np.unique(labels[labels != 0])
    limits.check_regions(len(codes), str(atlas_path))
    labels = _on_grid(labels, atlas, image, "nearest", path, atlas_path)
    recording = label_means(voxels, labels.ravel(order="F"), codes, str(path))
    return recording.noting(f"means within {atlas_path.name}").stating(tr=_header_tr(image))


def label_means(
    voxels: np.ndarray, labels: np.ndarray, codes: np.ndarray, source: str
) -> Recording:
    """The mean of the rows of `voxels` (voxels, scans) that have each code."""
    labels, voxels = labels[labels != 0], voxels[labels != 0]
    complete, scans = _known(voxels)
    values = np.full((voxels.shape[1], len(codes)), np.nan)
    for column, code in enumerate(codes):
        if (inside := complete & (labels == code)).any():
            values[scans, column] = voxels[inside][:, scans].mean(axis=0, dtype=np.float64)
    return _recording(source, values, codes, complete)


def _fit_maps(voxels: np.ndarray, maps: np.ndarray, source: str) -> Recording:
    """Each scan's least-squares weights on overlapping maps, as in nilearn's NiftiMapsMasker."""
    covered = maps.any(axis=1)
    maps, voxels = maps[covered], voxels[covered]
    complete, scans = _known(voxels)
    present = maps[complete].any(axis=0)
    values = np.full((voxels.shape[1], maps.shape[1]), np.nan)
    if present.any():
        design = maps[np.ix_(complete, present)].astype(np.float64)
        weights = np.linalg.lstsq(design, voxels[np.ix_(complete, scans)], rcond=None)[0]
        values[np.ix_(scans, present)] = weights.T
    return _recording(source, values, np.arange(1, maps.shape[1] + 1), complete)


def _known(voxels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The voxels that have a value in every scan that has any, and those scans.

    A voxel is left out of all scans, since a mean over changing voxels would jump.
    """
    finite = np.isfinite(voxels)
    scans = finite.any(axis=0)
    return finite[:, scans].all(axis=1), scans


def _recording(
    source: str, values: np.ndarray, codes: np.ndarray, complete: np.ndarray
) -> Recording:
    recording = Recording(source, values).with_codes([str(code) for code in codes])
    if complete.all():
        return recording
    recording = recording.noting(f"voxels with missing values left out: {np.sum(~complete)}")
    return recording.warning("Voxels with missing values (NaN) are left out of their regions")


def _on_grid(
    values: np.ndarray, atlas: Any, image: Any, interpolation: str, path: Path, atlas_path: Path
) -> np.ndarray:
    """The atlas's values at the image's voxels."""
    if values.shape[:3] == image.shape[:3] and np.allclose(atlas.affine, image.affine):
        return values
    from nibabel import Nifti1Image
    from nilearn.image import resample_img

    with opening(path, f"an image that overlaps the atlas {atlas_path}"):
        moved = resample_img(
            Nifti1Image(values, atlas.affine), image.affine, image.shape[:3], interpolation
        )
    values = np.asarray(moved.dataobj)
    if not values.any():
        raise InputError(f"{path} and {atlas_path} do not overlap. Use an atlas in the same space.")
    return values


def _header_tr(image: Any) -> float | None:
    step, unit = float(image.header.get_zooms()[3]), image.header.get_xyzt_units()[1]
    if step <= 0 or (step == 1 and unit not in _SECONDS):  # what writers leave when they set none
        return None
    return round(step * _SECONDS.get(unit, 1.0), 6)


def load_image(path: Path) -> Any:
    """A NIfTI or CIFTI image, whose data are not yet read."""
    import nibabel

    with opening(path, "a NIfTI or CIFTI image"):
        image = nibabel.load(path)
    if not isinstance(image, nibabel.Nifti1Pair | nibabel.Cifti2Image):
        raise InputError(f"{path} is not a NIfTI or CIFTI image. Export its series as text.")
    limits.check_file_size(4 * prod(image.shape), str(path))
    return image


def is_cifti(image: Any) -> bool:
    """Whether an image from `load_image` is CIFTI, whatever its name says."""
    return hasattr(image, "nifti_header")


def count_volumes(path: Path) -> int:
    """The number of scans that an image's header states."""
    image = load_image(path)
    return image.shape[0] if is_cifti(image) else prod(image.shape[3:])
