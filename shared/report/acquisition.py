"""The sentences of the methods paragraph that only a command knows: atlas, TR and censoring."""

import argparse
from typing import TYPE_CHECKING

from shared.report.wording import counted, joined

if TYPE_CHECKING:
    from shared.cli.study import Study


def describe_data(study: "Study", args: argparse.Namespace) -> str:
    """What the input does not state is said to be unknown, so that the author can fill it in."""
    regions = counted(len(study.cohort.regions), "region")
    if len(study.all_regions) > len(study.cohort.regions):
        regions = f"{len(study.cohort.regions):,} of the {len(study.all_regions):,} regions"
    atlas = f"the {study.atlas} atlas" if study.atlas else "an atlas that the files do not name"
    if "scans" not in study.read:
        sentences = [f"The data were connectivity matrices of {regions} of {atlas}."]
    else:
        opening = f"The data were time series of {regions} of {atlas}."
        sentences = [opening, _repetition_time(study), _censoring(study)]
    limits = []
    if args.min_scans is not None:
        limits.append(f"at least {args.min_scans} scans after censoring")
    if args.max_motion is not None:
        limits.append(f"a mean framewise displacement of at most {args.max_motion:g} mm")
    if limits:
        sentences.append(f"Subjects were required to have {joined(limits)}.")
    return " ".join(sentences)


def _repetition_time(study: "Study") -> str:
    if study.tr is not None:
        return f"The repetition time (TR) was {study.tr:g} s."
    stated = study.measured["tr"].dropna()
    if stated.empty:
        return "The files do not state the repetition time (TR)."
    shortest, longest = stated.min(), stated.max()
    times = f"{shortest:g} s" if shortest == longest else f"{shortest:g} to {longest:g} s"
    where = "" if len(stated) == len(study.measured) else ", where one was stated"
    return f"The repetition time (TR) was {times}{where}."


def _censoring(study: "Study") -> str:
    kept, censored = (int(study.read[column].sum()) for column in ("scans", "censored"))
    if not censored:
        return "No scans were marked as censored."
    share = 100 * censored / (kept + censored)
    return f"Censored scans, {censored:,} of {kept + censored:,} ({share:.3g}%), were left out."
