"""A command's input, read and checked: the cohort, its participants and what was left out."""

import argparse
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shared.cli.cases import choose_sides
from shared.errors import DataWarning, InputError, listing
from shared.report.wording import counted
from shared.series.folders.enrolment import Matching
from shared.series.folders.gathering import Gathered, gather
from shared.series.folders.screening import Screening
from shared.series.formats.decoding import text_encoding
from shared.series.homologues import resolve_pairs
from shared.series.pairs import Pairing
from shared.series.participants import as_covariate, as_labels, find_column
from shared.series.quality.assessment import Quality, judge
from shared.series.quality.subjects import measure_subjects
from shared.series.reading import read_options

_MEASURED = ("motion", "scans", "censored", "tr")


class StudyDesign(NamedTuple):
    """What a test between subjects takes. Each part is in the order of `study.cohort`."""

    study: "Study"
    y: Any  # an array, or None without an outcome
    sites: np.ndarray | None
    confounders: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Study(Gathered):
    """What a command analyses. `cohort`, `read` and `left_out` come from Gathered."""

    measured: pd.DataFrame  # each subject's scans, motion and so on
    group_column: str | None = None
    regions_file: Path | None = None
    outcome_column: str | None = None  # --group, or the --outcome of `associate`
    site_column: str | None = None
    adjusted: tuple[str, ...] = ()  # --confounders and --categorical
    encoding: str | None = None

    @cached_property
    def quality(self) -> Quality:
        """The tables and warnings of quality control, for the subjects that are in the study."""
        names = (self.outcome_column, self.site_column)
        outcome, sites = (None if name is None else as_labels(self._column(name)) for name in names)
        return judge(self.cohort, self.measured, outcome, sites, self.adjusted)

    @property
    def groups(self) -> np.ndarray | None:
        """Each subject's value of --group, or None without that option."""
        return None if self.group_column is None else self.column(self.group_column)

    def column(self, name: str) -> np.ndarray:
        """A column of the participants table as text, one value per subject and none missing."""
        values = as_labels(self._column(name))
        missing = list(values.index[values.isna()])
        if missing:
            raise InputError(
                f"Column {values.name} of the participants table has no value for "
                f"{listing(missing)}. Fill it in, or remove those rows."
            )
        return np.array(values.tolist(), dtype=str)

    def covariates(self, names: Sequence[str]) -> pd.DataFrame:
        """Columns of the table: numbers as floats, others as text, missing values as NaN."""
        columns = {name: as_covariate(self._column(name)).to_numpy() for name in names}
        return pd.DataFrame(columns, index=range(len(self.cohort)))

    @property
    def subjects(self) -> np.ndarray | None:
        """Whose each series is, if anyone has several (one per session); else None."""
        persons = self.cohort.persons
        return np.array(persons) if len(set(persons)) < len(persons) else None

    @property
    def tr(self) -> float | None:
        """The repetition time in seconds; None if it is not stated, or differs between runs."""
        return self.cohort.tr

    def design(
        self,
        args: argparse.Namespace,
        outcome: str | np.ndarray | None = None,
        *,
        numbers: bool = False,
        also: Sequence[str | None] = (),
    ) -> StudyDesign:
        """The study less incomplete subjects, with what `add_design_arguments` asks for.

        `outcome` is a column, or a value per subject. A column gives text, or with `numbers` floats
        if it holds numbers and is not among --categorical. Subjects without an outcome are left
        out. Those without a site, a confounder or one of the columns `also` are an error, unless
        --drop-incomplete leaves them out.
        """
        from shared.inference.confounders import missing_values

        study, y = self, outcome
        categorical = self._column_names(args.categorical)
        names = list(dict.fromkeys([*self._column_names(args.confounders), *categorical]))
        if isinstance(outcome, str):
            name = str(self._column(outcome).name)
            if name in self._column_names(args.confounders):
                raise InputError(f"{name} is the outcome, so it cannot be a confounder too.")
            names = [other for other in names if other != name]
            study = self.subset(self._column(name).notna().to_numpy(), f"no {name}")
            y = study.column(name)
            if numbers and name not in categorical:
                values = study.covariates([name])[name]
                y = values.to_numpy() if values.dtype.kind == "f" else y
        if args.drop_incomplete:
            complete = ~missing_values(study.covariates(names)).any(axis=1).to_numpy()
            for column in filter(None, [args.site, *also]):
                complete &= study._column(column).notna().to_numpy()
            study = study.subset(complete, "a confounder is missing")
            y = None if y is None else np.asarray(y)[complete]
        kinds = {name: "category" for name in names if name in categorical}
        confounders = study.covariates(names).astype(kinds) if names else None
        return StudyDesign(study, y, study.column(args.site) if args.site else None, confounders)

    def _column_names(self, given: Sequence[str]) -> list[str]:
        """The table's spelling of names that may be joined by commas."""
        return [str(self._column(name).name) for name in _split_names(given)]

    def case_control(
        self, cases: Sequence[str] | None = None, controls: Sequence[str] | None = None
    ) -> tuple["Study", np.ndarray]:
        """The study of the cases and controls alone, and y: 1 for a case, 0 for a control."""
        if self.group_column is None:
            raise InputError("Cases and controls need --participants FILE and --group COLUMN.")
        groups = self.column(self.group_column)
        cases, controls = choose_sides(
            groups.tolist(), self.group_column, cases or [], controls or []
        )
        kept = np.isin(groups, [*cases, *controls])
        y = np.isin(groups[kept], cases).astype(int)
        return self.subset(kept, "neither case nor control"), y

    def pairing(self, source: str | PathLike[str] | None = None) -> Pairing:
        """Left and right pairs by `resolve_pairs`, made before any region was dropped."""
        with text_encoding(self.encoding):
            return resolve_pairs(source, self.cohort, self.all_regions)

    def summary(self) -> str:
        """One line on what was read and what was left."""
        who = counted(len(set(self.cohort.persons)), "subject")
        if self.subjects is not None:
            who = f"{len(self.cohort):,} sessions of {who}"
        text = (
            f"Read {who} from "
            f"{counted(self.read['file'].nunique(), 'file')}: "
            f"{self._runs() if 'scans' in self.read else 'connectivity matrices'}, "
            f"{counted(len(self.cohort.regions), 'region')}."
        )
        reasons = Counter(self.left_out["reason"]).most_common()
        left = "; ".join(f"{reason} ({count})" for reason, count in reasons)
        return f"{text} Left out: {left}." if left else text

    def _runs(self) -> str:
        shortest, longest = self.read["scans"].min(), self.read["scans"].max()
        scans = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
        censored = self.read["censored"].sum()
        text = f"{counted(len(self.read), 'run')} of {scans} scans"
        return f"{text} ({censored} more were censored)" if censored else text

    def _column(self, name: str) -> pd.Series:
        """The table's column; failing that, what was measured under this name, such as motion."""
        table, measure = self.table, name.casefold()
        tabled = table is not None and measure in map(str.casefold, table.columns)
        if measure in _MEASURED and measure in self.measured and not tabled:
            if self.measured[measure].isna().all():
                raise InputError(
                    f"{name} is not a column of the participants table, and no file beside the "
                    "series gives it. Add the column."
                )
            return self.measured[measure].map("{:.6f}".format, na_action="ignore")
        if table is None:
            raise InputError(f"The column {name} needs a table: name it with --participants.")
        return table[find_column(table, name)]

    def subset(self, kept: np.ndarray, reason: str) -> "Study":
        """The study of the subjects under this mask. The others are left out, with a warning."""
        gone = [name for name, keep in zip(self.cohort.ids, kept, strict=True) if not keep]
        if len(gone) == len(self.cohort):
            raise InputError(f"No subject is left: all are left out ({reason}).")
        if gone:
            message = f"Left out ({reason}): {listing(gone)}."
            warnings.warn(message, DataWarning, stacklevel=2)
        rows = [*self.left_out.itertuples(index=False), *((name, reason) for name in gone)]
        return replace(
            self,
            cohort=self.cohort.take(np.flatnonzero(kept)),
            table=None if self.table is None else self.table[kept],
            measured=self.measured[kept],
            read=self.read[~self.read["subject"].isin(gone)].reset_index(drop=True),
            left_out=pd.DataFrame(map(tuple, rows), columns=self.left_out.columns),
        )


def load_study(args: argparse.Namespace) -> Study:
    """Read what the arguments of `add_input_arguments` describe."""
    options = read_options(
        args.transpose,
        args.axes,
        args.variable,
        args.regions,
        args.keep_regions,
        args.drop_regions,
        args.atlas,
        args.confounds,
        getattr(args, "matrices", False),  # set by the commands that take connectivity matrices
    )
    verbose = not getattr(args, "quiet", True)
    sessions = getattr(args, "sessions", False)  # set by the commands that model sessions
    with text_encoding(args.encoding):
        found = gather(
            args.inputs,
            args.participants,
            args.select,
            Matching(args.id_column, args.run_column, args.match_by_order, args.group, sessions),
            options,
            args.drop_bad_regions,
            Screening(args.tr, args.min_scans, args.max_motion),
            verbose,
        )
    if found.table is not None and args.group is not None:
        # Settle the spelling once, so that it is warned of once.
        column = find_column(found.table, args.group)
        found = replace(found, table=found.table.assign(**{column: as_labels(found.table[column])}))
    adjusted = [*getattr(args, "confounders", ()), *getattr(args, "categorical", ())]
    study = Study(
        **vars(found),
        measured=measure_subjects(found.cohort, options.matrices),
        group_column=args.group,
        regions_file=options.regions,
        outcome_column=getattr(args, "outcome", None) or args.group,
        site_column=getattr(args, "site", None),
        adjusted=tuple(_split_names(adjusted)),
        encoding=args.encoding,
    )
    study.quality.warn()  # before the fit, which may take long
    return study


def _split_names(given: Sequence[str]) -> list[str]:
    return [name.strip() for text in given for name in text.split(",") if name.strip()]
