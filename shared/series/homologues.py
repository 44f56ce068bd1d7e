"""The one rule that pairs left with right, and its check against the data.

A region usually correlates with its homologue more than with any other region (Salvador et al.
2005, Cerebral Cortex 15:1332), so the data can confirm a pairing or speak against it.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.series.atlases import AAL_NAMES
from shared.series.cohort import Cohort, numbered_regions
from shared.series.formats.columns import are_default_headings
from shared.series.pairs import Pairing, find_pairs, pair_halves, pairing_of, read_pairs

# A layout is confirmed if this share of its regions correlate most with their partners. In single
# ADHD-200 runs, AAL's true pairs lie well above it and its halves near 0 (docs/your-data.md).
_CONFIRMING_SHARE = 0.2
_CONFIRMING_REGIONS = 6  # in a small atlas, that share is reached by chance
_FEWEST_PAIRS = 8  # with fewer, a region's partner is too often its best by chance
_DOUBTFUL_RANK = 0.75  # of the median partner among the other regions; chance is 0.5
_MOST_SUBJECTS = 30  # more do not change the order of the mean correlations
_HOW = 'pairs="halves" (--pairs halves), or give the pairs (--pairs FILE) or the regions\' names'


def resolve_pairs(pairs: Any, cohort: Cohort, all_regions: Sequence[str] | None = None) -> Pairing:
    """Pair left and right regions as the command and the estimators do, and check the pairs.

    Parameters
    ----------
    pairs : None, "halves", "alternating", "none", path, Pairing or list of (left, right)
        None pairs by the regions' names. If they state no sides, halves or alternating columns are
        taken where the data confirm them. Failing that, columns without names are paired by halves,
        and named ones are not paired. Every such guess gives a warning. A list holds column indices
        or names, and a path is read by `read_pairs`.
    cohort : Cohort
        The series.
    all_regions : sequence of str, default=None
        The regions before any was dropped. Pairs are made among these, so that a dropped region
        frees its partner and shifts no other.

    Returns
    -------
    Pairing
        Column indices of `cohort`.

    Examples
    --------
    >>> from shared.series import as_cohort
    >>> series = np.random.default_rng(0).standard_normal((100, 4))
    >>> resolve_pairs("alternating", as_cohort([series])).pairs
    [(0, 1), (2, 3)]
    """
    regions = tuple(all_regions or cohort.regions)
    pairing = _stated_pairs(pairs, regions).within(regions, cohort.regions)
    guessing = pairs is None and not pairing.pairs
    if not guessing and len(pairing.pairs) < _FEWEST_PAIRS:
        return pairing
    ranks = _correlation_ranks(cohort)
    confirmed = _confirmed_layout(ranks, regions, cohort.regions)
    if guessing:
        return _guess(confirmed, regions, cohort.regions)
    left, right = np.transpose(pairing.pairs)
    typical = np.median([ranks[left, right], ranks[right, left]])
    # Simulated arrays are paired by position, and their homologues need not correlate.
    from_labels = cohort.named and (pairs is None or isinstance(pairs, str | PathLike))
    if typical < _DOUBTFUL_RANK and (confirmed or from_labels):
        advice = "Check that the names or pairs are in the order of the columns."
        if confirmed:
            advice += f" The data suggest pairing by {confirmed.origin}."
        _warn(
            f"The pairs (by {pairing.origin}) do not behave like homologues, which correlate more "
            f"than almost any other regions: a typical region is closer to {1 - typical:.0%} of "
            f"the others than to its partner. {advice}"
        )
    return pairing


def _stated_pairs(pairs: Any, regions: Sequence[str]) -> Pairing:
    if pairs is None:
        return find_pairs(regions)
    if isinstance(pairs, Pairing):
        return pairs
    if not isinstance(pairs, str | PathLike):
        return _listed_pairs(pairs, regions)
    if str(pairs) == "none":
        return pairing_of([], len(regions), "no pairs")
    if str(pairs) == "halves":
        return pair_halves(len(regions))
    if str(pairs) == "alternating":
        if len(regions) % 2:
            raise InputError(f"{len(regions)} regions cannot alternate. List pairs with --pairs.")
        return _alternating(len(regions))
    if not Path(pairs).exists():
        raise InputError(
            "pairs must be one of 'halves', 'alternating' and 'none', or a file of pairs, and "
            f"{pairs} does not exist."
        )
    return read_pairs(pairs, regions)


def _listed_pairs(pairs: Any, regions: Sequence[str]) -> Pairing:
    table = np.array(pairs, dtype=object)
    if unknown := [cell for cell in table.flat if isinstance(cell, str) and cell not in regions]:
        raise InputError(f"pairs names {listing(unknown)}, which the series does not have.")
    cells = [regions.index(cell) if isinstance(cell, str) else cell for cell in table.flat]
    whole = all(isinstance(cell, int | np.integer) for cell in cells)
    if not whole or table.ndim == 0 or (cells and table.shape[1:] != (2,)):
        raise InputError("pairs must be a list of (left, right) column indices or names.")
    if outside := [cell for cell in cells if not 0 <= cell < len(regions)]:
        raise InputError(
            f"pairs has the index {listing(outside)}, outside the columns 0 to {len(regions) - 1}."
        )
    if twice := sorted({regions[cell] for cell in cells if cells.count(cell) > 1}):
        raise InputError(f"pairs uses {listing(twice)} more than once. A region has one partner.")
    listed = [(int(a), int(b)) for a, b in zip(cells[::2], cells[1::2], strict=True)]
    return pairing_of(listed, len(regions), "the list given")


def _alternating(n_regions: int, start: int = 0) -> Pairing:
    pairs = [(index, index + 1) for index in range(start, n_regions - 1, 2)]
    return pairing_of(pairs, n_regions, "alternating columns")


def _correlation_ranks(cohort: Cohort) -> np.ndarray:
    """Row i has each region's rank by its correlation with region i: 0 is last and 1 first."""
    total = np.zeros((len(cohort.regions),) * 2)
    for subject in cohort.subjects[:: -(-len(cohort) // _MOST_SUBJECTS)]:
        scans = subject.stacked()
        scans /= np.abs(scans).max(axis=0)
        scans /= np.linalg.norm(scans, axis=0)
        total += scans.T @ scans
    np.fill_diagonal(total, -np.inf)
    return (total.argsort(axis=1).argsort(axis=1) - 1) / max(len(total) - 2, 1)


def _confirmed_layout(
    ranks: np.ndarray, regions: Sequence[str], kept: Sequence[str]
) -> Pairing | None:
    """Halves or alternating columns, if the data leave no doubt."""

    def share_first(pairing: Pairing) -> float:
        pairs = pairing.within(regions, kept).pairs
        if len(pairs) < _FEWEST_PAIRS - 1:
            return 0.0
        left, right = np.transpose(pairs)
        return float(np.mean([ranks[left, right] == 1, ranks[right, left] == 1]))

    size = len(regions)
    if size % 2 or size < 2 * _FEWEST_PAIRS:
        return None
    alternating, halves = _alternating(size), pair_halves(size)
    if size == len(AAL_NAMES):  # its last 8 regions lie on the midline
        alternating = replace(find_pairs(list(AAL_NAMES.values())), origin="AAL's order")
    # In any atlas, columns side by side tend to be neighbours in the brain, and so to correlate.
    by_nearness = 4 * share_first(_alternating(size, start=1))
    needed = max(_CONFIRMING_SHARE, _CONFIRMING_REGIONS / size, by_nearness)
    best = max(halves, alternating, key=share_first)
    return best if share_first(best) > needed else None


def _guess(confirmed: Pairing | None, regions: Sequence[str], kept: Sequence[str]) -> Pairing:
    unnamed = tuple(regions) == numbered_regions(len(regions)) or are_default_headings(regions)
    cause = "The regions have no names" if unnamed else "The regions' names carry no sides"
    if confirmed is None and not (unnamed and len(regions) % 2 == 0):
        _warn(
            f"{cause}, and the data suggest no left and right pairs, so no symmetry is fitted. "
            f'Confirm that with pairs="none" (--pairs none), or pass {_HOW}.'
        )
        return pairing_of([], len(kept), "no pairs")
    pairing = confirmed or pair_halves(len(regions))
    left, right = (regions[index] for index in pairing.pairs[0])
    guess = f"{cause}, so they are paired by {pairing.origin} ({left} with {right}, and so on)."
    if confirmed:
        _warn(f"{guess} The data agree: partners correlate most. To be sure, give the pairs.")
    else:
        _warn(
            f"{guess} The data do not confirm that, and it is wrong for atlases that alternate "
            f"sides, such as AAL. If it is meant, pass {_HOW}."
        )
    return pairing.within(regions, kept)


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=caller_level())
