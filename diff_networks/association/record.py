"""What a fit keeps of its design, so that a saved fit can write its own report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diff_networks.association.inputs import LENGTH_LEVEL
from diff_networks.features.measures import Measure
from shared.inference import Design
from shared.storage import record


@record
@dataclass(frozen=True, eq=False)
class StudyRecord:
    """The design of a test of association.

    Attributes
    ----------
    outcome : str
        The outcome's name.
    series : DataFrame
        The outcome, site, person and number of scans of each series, by id.
    groups, contrasts : list of str
        The reference and the other groups (none for a number), and what each effect compares.
    confounders, curved : list of str
        What was adjusted for, and which of those through a curve.
    comparison : "between" or "within"
    n_families : int or None
    df : int
        The degrees of freedom of an edge's test.
    length_p : float
        The p-value of "the number of scans does not go with the outcome".
    measures : DataFrame
        The label, description and properties of each measure, by name. `summed` says whether its
        sum over all edges entered the overall test.
    """

    outcome: str
    series: pd.DataFrame
    groups: list[str]
    contrasts: list[str]
    confounders: list[str]
    curved: list[str]
    comparison: str
    n_families: int | None
    df: int
    length_p: float
    measures: pd.DataFrame

    @property
    def n_people(self) -> int:
        return int(self.series["person"].nunique())

    @property
    def effect_name(self) -> str:
        """What an effect size is."""
        return "Cohen's d" if self.groups else "partial r"

    def group_name(self, number: int) -> str:
        """A group by name. A bare code such as 1 needs its column to mean anything."""
        label = self.groups[number]
        is_code = re.fullmatch(r"[-\d.]+|true|false|yes|no|.", label, re.I)
        return f"{self.outcome} = {label}" if is_code else label


def describe_study(
    design: Design,
    outcome: str,
    measures: Mapping[str, Measure],
    n_scans: np.ndarray | None,
    length_p: float,
) -> StudyRecord:
    """The record of a design."""
    y = design.y.astype(float if design.groups is None else str)
    columns = {"outcome": y, "site": design.sites, "person": design.subjects, "scans": n_scans}
    described = [
        {
            "label": measure.label,
            "text": measure.description,
            "lagged": measure.lagged,
            "direct": measure.direct,
            # Against a reference, short runs differ from long ones by a trace in every edge. It
            # raises the mean squared statistic by a few percent, which only the sum can detect.
            "summed": measure.referenced is None or length_p > LENGTH_LEVEL,
        }
        for measure in measures.values()
    ]
    return StudyRecord(
        outcome=outcome,
        series=pd.DataFrame(columns, index=pd.Index(design.ids, name="subject")),
        groups=[] if design.groups is None else design.groups.astype(str).tolist(),
        contrasts=design.contrasts,
        confounders=design.confounders,
        curved=design.curved,
        comparison=design.comparison,
        n_families=design.n_families,
        df=max(min(design.df, design.exchange.n_clusters - 1), 1),
        length_p=length_p,
        measures=pd.DataFrame(described, list(measures)),
    )
