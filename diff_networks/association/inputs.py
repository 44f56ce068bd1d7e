"""Reading and checking what `NetworkAssociation.fit` is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from diff_networks.features.measures import PRECOMPUTED, Measure, get_measure
from diff_networks.features.precomputed import read_matrices
from shared import checks
from shared.errors import InputError, listing
from shared.inference import Design, permutation_test
from shared.inference.design import COMPARISONS, KINDS
from shared.series import Cohort, as_cohort, resolve_pairs
from shared.series.atlases import describe_region

RULES = {
    "alpha": checks.probability,
    "n_permutations": checks.count(1),
    "subnetworks": checks.flag,
    "threshold": checks.optional(checks.number(least=1)),
    "outcome_type": KINDS,
    "compare": COMPARISONS,
    "curves": checks.flag,
    "robust": checks.flag,
    "whiten": checks.flag,
}
GIVEN = Measure(np.asarray, "the connectivity matrices as they were given", "connectivity")
# Groups whose runs differ in length at this level cannot be compared by every measure.
LENGTH_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Given:
    """Checked input: a cohort of series, or the `(subjects, edges)` values of matrices."""

    ids: tuple[str, ...]
    regions: tuple[str, ...]
    cohort: Cohort | None = None
    values: np.ndarray | None = None
    persons: Sequence[str] | None = None

    @property
    def n_scans(self) -> np.ndarray | None:
        return None if self.cohort is None else np.array([s.n_scans for s in self.cohort])


def choose_measures(names: Any) -> dict[str, Measure]:
    """The measures of one name or several."""
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"measures must be a name or a list of names, not {names!r}.")
    if PRECOMPUTED not in names:
        return dict(zip(names, [get_measure(name) for name in names], strict=True))
    if len(names) > 1:
        raise InputError("Precomputed matrices are the only measure there is. List no others.")
    return {PRECOMPUTED: GIVEN}


def read_input(series_list: Any, precomputed: bool) -> Given:
    """Check series or matrices. A cohort also says whose series each is."""
    persons = series_list.persons if isinstance(series_list, Cohort) else None
    if persons is not None and len(set(persons)) == len(persons):
        persons = None
    if precomputed:
        values, regions, ids = read_matrices(series_list)
        given = Given(ids, regions, None, values, persons)
    else:
        cohort = as_cohort(series_list)
        given = Given(cohort.ids, cohort.regions, cohort, None, persons)
    checks.check_two_regions(len(given.regions))
    return given


def left_right_pairs(pairs: Any, cohort: Cohort) -> np.ndarray:
    """The `(pairs, 2)` homologous regions."""
    found = resolve_pairs(pairs, cohort).pairs
    if len(found) < 2:
        raise InputError(
            "The measures homotopic and asymmetry need at least two pairs of left and right "
            "regions. List them with pairs= (--pairs)."
        )
    return np.array(found)


def region_lobes(lobes: Any, regions: Sequence[str]) -> list[str | None]:
    """Each region's lobe or network, or None. By default they are looked up by name."""
    if lobes is None:
        return [describe_region(region)[1] for region in regions]
    if isinstance(lobes, Mapping | pd.Series):
        by_name = {str(region): lobe for region, lobe in lobes.items()}
        if by_name.keys().isdisjoint(regions):
            raise InputError(
                f"lobes names none of the regions: it has {listing(by_name, 3)}, and they are "
                f"{listing(regions, 3)}. Correct it, or pass a list in the regions' order."
            )
        lobes = [by_name.get(region) for region in regions]
    if np.ndim(lobes) != 1 or len(lobes) != len(regions):
        raise InputError(f"lobes needs one name for each of the {len(regions)} regions.")
    return [None if pd.isna(lobe) else str(lobe) for lobe in lobes]


def length_p_value(n_scans: np.ndarray | None, design: Design) -> float:
    """The p-value of "the length of the runs does not go with the outcome, after adjustment"."""
    if n_scans is None or np.ptp(n_scans) == 0:
        return 1.0
    return float(permutation_test(n_scans[:, None], design, robust=False).p[0])


def refuse_length_bias(measures: Mapping[str, Measure], length_p: float, outcome: str) -> None:
    """Raise if a measure would turn a difference in the length of runs into edges."""
    biased = [name for name, measure in measures.items() if measure.depends_on_length]
    if biased and length_p <= LENGTH_LEVEL:
        raise InputError(
            f"The number of scans goes with {outcome} (p = {length_p:.3g}), and the measure "
            f"{listing(biased)} changes with it, which would give false edges. Use "
            "centred_tangent, debiased or correlation, or cut all runs to one length."
        )
