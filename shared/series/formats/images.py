"""Regional means of a NIfTI image within an atlas, through nilearn."""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError
from shared.series import limits
from shared.series.formats.decoding import opening
from shared.series.formats.recording import Recording


def image_recording(path: Path, atlas_path: Path | None) -> Recording:
    """One column per atlas code, named by it. A region that the image lacks is missing."""
    if atlas_path is None:
        raise InputError(f"{path} is an image: pass --atlas with a label image in the same space.")
    from nilearn.maskers import NiftiLabelsMasker

    image, atlas = _load(path), _load(atlas_path)
    if image.ndim != 4 or image.shape[3] < 2:
        raise InputError(f"{path} has shape {image.shape}; a series of volumes has four axes.")
    with opening(atlas_path, "a NIfTI image"):
        labels = np.nan_to_num(np.asarray(atlas.dataobj))
    if prod(atlas.shape[3:]) > 1 or np.abs(labels - np.round(labels)).max() > 1e-3:
        raise InputError(f"{atlas_path} is not a label atlas: one volume of whole numbers.")
    labels = np.round(labels).astype(np.int32).reshape(atlas.shape[:3])
    codes = [int(code) for code in np.unique(labels) if code != 0]
    limits.check_regions(len(codes), str(atlas_path))
    if not codes:
        raise InputError(f"{atlas_path} has no regions: it is zero everywhere.")
    import nibabel

    masker = NiftiLabelsMasker(
        nibabel.Nifti1Image(labels, atlas.affine), standardize=None, reports=False
    )
    with opening(path, f"an image that overlaps the atlas {atlas_path}"):
        means = masker.fit_transform(image)
    # Regions lost to resampling have no column, so the columns are placed by code.
    found = [int(code) for column, code in masker.region_ids_.items() if column != "background"]
    found = [code for code in found if code != 0]
    values = np.full((image.shape[3], len(codes)), np.nan)
    values[:, np.searchsorted(codes, found)] = means
    names = tuple(map(str, codes))
    return Recording(str(path), values, names, notes=(f"means within {atlas_path.name}",))


def _load(path: Path) -> Any:
    import nibabel

    with opening(path, "a NIfTI image"):
        image = nibabel.load(path)
    if not isinstance(image, nibabel.Nifti1Pair):
        raise InputError(f"{path} is not a NIfTI volume. Export CIFTI or surface series as text.")
    limits.check_file_size(4 * prod(image.shape), str(path))
    return image
