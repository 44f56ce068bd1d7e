"""What the page says and shows for a result that does not say so itself."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from shared.report.analysis import Analysis, Panel
from shared.report.wording import counted, strongest_edges

if TYPE_CHECKING:
    from shared.estimator import NetworkResult

_MOST_NAMED = 3


def plain_analysis(result: "NetworkResult") -> Analysis:
    """The analysis of any result, from its networks alone."""
    name = type(result).__name__
    return Analysis(
        result,
        title=name,
        methods=f"Networks of {len(result.regions_)} regions were estimated by {name}.",
        trust="This estimator states no error rate. Its edges are estimates, not tested findings.",
    )


def combined_analysis(result: "NetworkResult", parts: Mapping[str, Analysis]) -> Analysis:
    """The analyses of several fits as one. What they all say is said once."""
    first = next(iter(parts.values()))

    def merged(texts: Mapping[str, list[str]]) -> list[str]:
        lines = [
            line if all(line in other for other in texts.values()) else f"{name}: {line}"
            for name, own in texts.items()
            for line in own
        ]
        return list(dict.fromkeys(lines))

    findings = [f"{name}: {part.finding}" for name, part in parts.items() if part.finding]
    return Analysis(
        result,
        title=first.title,
        finding=" ".join(findings) if len(findings) == len(parts) <= _MOST_NAMED else "",
        methods=" ".join(merged({name: [part.methods] for name, part in parts.items()})),
        citations=list(dict.fromkeys(work for part in parts.values() for work in part.citations)),
        figures=[
            replace(panel, name=f"{panel.name}_{name}", caption=f"{name}: {panel.caption}")
            for name, part in parts.items()
            for panel in part.figures
        ],
        tables={
            f"{key}_{name}": table
            for name, part in parts.items()
            for key, table in part.tables.items()
        },
        notes=merged({name: list(part.notes) for name, part in parts.items()}),
        why_empty=first.why_empty,
        measure=first.measure,
        trust=[
            "Each network was fitted separately. An edge that only one of them has is not "
            "evidence that they differ.",
            *merged({name: part.trust_points for name, part in parts.items()}),
        ],
        captions={
            f"{key}_{name}": caption
            for name, part in parts.items()
            for key, caption in part.captions.items()
        },
    )


def completed(analysis: Analysis) -> Analysis:
    """The analysis with a finding, and with a headline if there is anything to draw."""
    return replace(
        analysis,
        finding=analysis.finding or _finding(analysis),
        headline=analysis.headline or _headline(analysis),
    )


def _finding(analysis: Analysis) -> str:
    networks, regions = analysis.result.networks(), analysis.result.regions_
    if not any(network.n_edges for network in networks):
        return f"The network is empty: no edges were found. {analysis.why_empty}"
    sentences = []
    for network in networks[:_MOST_NAMED]:
        subject = "The network" if len(networks) == 1 else f"The network \u201c{network.name}\u201d"
        sentences.append(
            f"{subject} has {counted(network.n_edges, 'edge')} among {len(regions)} regions."
        )
        if network.n_edges:
            lead = "It is" if network.n_edges == 1 else "The strongest are"
            sentences.append(f"{lead} {strongest_edges(network, regions)}.")
    if len(networks) > _MOST_NAMED:
        sentences.append(f"There are {len(networks)} networks in all.")
    return " ".join(sentences)


def _headline(analysis: Analysis) -> Panel | None:
    from shared.report.matrices import draw_groups
    from shared.report.networks import draw_overview

    networks, regions = analysis.result.networks(), analysis.result.regions_
    filled = [network for network in networks if network.n_edges]
    if not filled:
        return None
    if len(filled) > 1 and len({(one.draw_by, one.measure) for one in filled}) == 1:
        which = "The" if len(filled) <= _MOST_NAMED else f"The first {_MOST_NAMED}"
        figure = partial(draw_groups, filled[:_MOST_NAMED], regions, measure=analysis.measure)
        return Panel("overview", f"{which} networks that have edges, on one scale.", figure)
    whose = "" if len(networks) == 1 else f"{filled[0].name}: "
    figure = partial(draw_overview, filled[0], regions, measure=analysis.measure)
    return Panel("overview", f"{whose}Red edges are positive and blue ones negative.", figure)
