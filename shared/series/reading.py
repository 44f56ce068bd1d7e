"""Read one file of regional series."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.series.atlases import name_aal_codes


def read_series(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a series as a DataFrame (time, regions), with the file's region names."""
    header, *lines = Path(path).read_text().splitlines()
    codes = [name.removeprefix("Mean_") for name in header.split()[2:]]
    values = np.loadtxt([line.split("\t", 2)[2] for line in lines], ndmin=2)
    return pd.DataFrame(values, columns=name_aal_codes(codes))
