"""What a file's name says about its format."""

import re
from pathlib import Path

_FORMATS = {
    "table": ".1d .csv .tsv .txt .dat .xlsx .xlsm",
    "numpy": ".npy .npz",
    "matlab": ".mat",
    "hdf5": ".h5 .hdf5",
    "r": ".rdata .rda .rds",
    "image": ".nii",
    "pickle": ".pkl .pickle .joblib .pt",
}
_FORMAT_OF = {suffix: kind for kind, suffixes in _FORMATS.items() for suffix in suffixes.split()}
_CIFTI = re.compile(r"\.([dp](?:tseries|scalar|label|conn))(?=\.nii(\.gz)?$)", re.IGNORECASE)
_GZIP = re.compile(r"\.gz$", re.IGNORECASE)

NEED_ATLAS = ("image", "dtseries")


def suffix_of(path: Path) -> str:
    """The extension in lower case, before any .gz."""
    name, dot, suffix = _GZIP.sub("", path.name).rpartition(".")
    return dot + suffix.lower() if name else ""


def format_of(path: Path) -> str | None:
    """The kind of reader that a name calls for, or None. CIFTI's kinds are as in "ptseries"."""
    cifti = _CIFTI.search(path.name)
    return cifti[1].lower() if cifti else _FORMAT_OF.get(suffix_of(path))


def stem_of(path: Path) -> str:
    """The name without its extensions."""
    name = _GZIP.sub("", _CIFTI.sub("", path.name))
    return name.rpartition(".")[0] or name
