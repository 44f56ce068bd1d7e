"""ADHD-200: single runs, and the cohorts of the Granger and the JLMDN papers."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from shared.datasets.catalog import locate
from shared.errors import InputError
from shared.files import write_text

if TYPE_CHECKING:
    from shared.series import Cohort

_ROOT = "ADHD200_AAL_TCs_filtfix"
_SITE_OF_FOLDER = {"NYU": "NYU", "Peking_1": "Peking", "Peking_2": "Peking", "Peking_3": "Peking"}

# From the authors' study script, in its order. The paper's written criteria give another list.
_GRANGER_COHORT = {
    "TDC": "0010023 0010024 0010070 0010088 0010092 0010112 0010122 0010123 0010128 "
    "1000804 1435954 3163200 3243657 3845761 4079254 8692452 8834383 9750701",
    "ADHD": "0010013 0010017 0010019 0010022 0010025 0010037 0010042 0010048 0010050 "
    "0010086 0010109 1187766 1283494 1918630 1992284 2054438 2107638 2497695",
}


def run_path(subject_id: str | int, run: int = 1, filtered: bool = False) -> Path:
    """The file of one resting run. `filtered` runs are band-passed to 0.009-0.08 Hz."""
    return _require_run(locate("adhd200"), str(subject_id).zfill(7), run, filtered)


def read_run(subject_id: str | int, run: int = 1, filtered: bool = False) -> pd.DataFrame:
    from shared.series import read_series

    return read_series(run_path(subject_id, run, filtered))


def granger_cohort() -> tuple["Cohort", pd.DataFrame]:
    """The 18 controls, then the 18 patients, of the Granger paper: unfiltered first runs."""
    table = _granger_table()
    return _read_cohort(table.assign(run=1), filtered=False), table


def jlmdn_cohort(filtered: bool = False) -> tuple["Cohort", pd.DataFrame]:
    """The 370 children of the JLMDN paper: each one's first run that passed quality control."""
    table = _jlmdn_table(locate("adhd200"))
    return _read_cohort(table, filtered), table


def write_cohort_tables(folder: Path) -> None:
    """Write both cohorts as participants tables, for the commands' --participants."""
    for name, table in (("granger", _granger_table()), ("jlmdn", _jlmdn_table(folder))):
        path = folder / f"cohort_{name}.csv"
        if not path.exists():
            write_text(path, table.to_csv(index=False, na_rep="n/a", lineterminator="\n"))


def _granger_table() -> pd.DataFrame:
    rows = [(subject, group) for group, ids in _GRANGER_COHORT.items() for subject in ids.split()]
    return pd.DataFrame(rows, columns=["subject_id", "group"])


def _jlmdn_table(folder: Path) -> pd.DataFrame:
    rows = []
    for site_folder, site in _SITE_OF_FOLDER.items():
        path = folder / _ROOT / site_folder / f"{site_folder}_phenotypic.csv"
        children = pd.read_csv(path, na_values=["N/A", "-999"]).sort_values("ScanDir ID")
        for child in children.to_dict("records"):
            subject = f"{child['ScanDir ID']:07d}"
            passed = (run for run in range(1, 5) if child[f"QC_Rest_{run}"] == 1)
            run = next((run for run in passed if _find_run(folder, subject, run, False)), None)
            if run is not None:
                diagnosis = int(child["DX"])
                sex = {0: "F", 1: "M"}.get(child["Gender"])
                traits = (child["Age"], sex, child["Handedness"])
                rows.append((subject, site, run, int(diagnosis > 0), diagnosis, *traits))
    columns = ["subject_id", "site", "run", "label", "dx", "age", "sex", "handedness"]
    return pd.DataFrame(rows, columns=columns)


def _read_cohort(table: pd.DataFrame, filtered: bool) -> "Cohort":
    from shared.series import as_cohort, read_series

    folder = locate("adhd200")
    return as_cohort(
        {
            subject: read_series(_require_run(folder, subject, run, filtered))
            for subject, run in zip(table["subject_id"], table["run"], strict=True)
        }
    )


def _find_run(folder: Path, subject: str, run: int, filtered: bool) -> Path | None:
    name = f"{'sfnwmrda' if filtered else 'snwmrda'}{subject}_session_1_rest_{run}_aal_TCs.1D"
    paths = (folder / _ROOT / site / subject / name for site in _SITE_OF_FOLDER)
    return next((path for path in paths if path.is_file()), None)


def _require_run(folder: Path, subject: str, run: int, filtered: bool) -> Path:
    path = _find_run(folder, subject, run, filtered)
    if path is None:
        raise InputError(f"ADHD-200 (NYU and Peking) has no run {run} of subject {subject}.")
    return path
