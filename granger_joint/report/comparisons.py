"""The report of a test between groups, alone or in front of the groups' networks."""

from dataclasses import replace
from functools import partial

from granger_joint.inference.comparison import GroupComparison
from granger_joint.report import references
from granger_joint.report.fits import NO_TEST
from shared.report import Analysis, Panel, draw_groups, draw_null, draw_overview, draw_subjects
from shared.report.wording import counted, edge_name, joined, p_text

_MOST_NAMED = 3
_TABLE_CAPTION = (
    "Every pair of regions, the strongest evidence first. 'p_value' is adjusted for all pairs, and "
    "'raw_p_value' is not."
)


def analyse_comparison(test: GroupComparison) -> Analysis:
    """The analysis of `compare_edges` or `compare_centrality`."""
    name = "test_of_edges" if _of_coefficients(test) else "test_of_centrality"
    methods = _methods(test)
    return Analysis(
        test,
        title=f"Group differences in Granger {test.measure}",
        methods=methods,
        citations=references.cited_in(methods),
        figures=_subjects_panels(test),
        tables={name: test.table()},
        why_empty="No arrow differs between the groups beyond chance.",
        measure=f"difference in {test.measure}",
        finding=_finding(test),
        trust=_trust(test),
        headline=_headline(test),
        captions={name: _TABLE_CAPTION},
    )


def with_comparison(fitted: Analysis, test: GroupComparison) -> Analysis:
    """The analysis of the groups' fits, led by the test between the groups."""
    tested = analyse_comparison(test)
    networks, regions = fitted.result.networks(), fitted.result.regions_
    panels = [*tested.figures, *filter(None, [fitted.headline])]
    if fitted.headline is not None:
        caption = f"The fitted networks on one scale, and the tested difference ({test.contrast})."
        figure = partial(draw_groups, networks, regions, test.networks()[0])
        panels.append(Panel("groups", caption, figure))
    return replace(
        fitted,
        finding=f"{tested.finding} {fitted.finding}",
        trust=[*tested.trust_points, *(text for text in fitted.trust_points if text != NO_TEST)],
        headline=tested.headline,
        methods=f"{fitted.methods} {tested.methods}",
        citations=[*fitted.citations, *tested.citations],
        figures=[*panels, *(panel for panel in fitted.figures if panel.name != "groups")],
        tables={**tested.tables, **fitted.tables},
        captions={**tested.captions, **fitted.captions},
    )


def _of_coefficients(test: GroupComparison) -> bool:
    return test.measure == "coefficients"


def _finding(test: GroupComparison) -> str:
    table, found = test.table(), int(test.significant_.sum())
    groups = joined(list(map("{} (n = {})".format, test.groups_, test.group_sizes_)))
    named = [
        f"{edge_name(edge['source'], edge['target'], True)} "
        f"({edge.get('standardized', edge['difference']):+.2g}, "
        f"{p_text(edge['p_value'], 'family-wise p')})"
        for edge in table.head(min(max(found, 1), _MOST_NAMED)).to_dict("records")
    ]
    what = "coefficients" if _of_coefficients(test) else "betweenness"
    if found:
        lead = ", led by" if found > _MOST_NAMED else ":"
        return (
            f"The groups {groups} differ in the {what} of {counted(found, 'arrow')}{lead} "
            f"{joined(named)}, as {test.contrast}."
        )
    if test.overall_p_ is not None and test.overall_p_ <= test.level:
        return (
            f"The groups {groups} differ in their coefficients as a whole "
            f"({p_text(test.overall_p_)}), but no single arrow stands out. The closest is "
            f"{named[0]}."
        )
    return (
        f"No difference between {groups} was found in any arrow's {what}. The closest is "
        f"{named[0]}."
    )


def _trust(test: GroupComparison) -> list[str]:
    differs = test.overall_p_ is not None and test.overall_p_ <= test.level
    if not (test.significant_.any() or differs):
        missed = ""
        if test.detectable_ is not None:
            missed = (
                f" A change in standardised weight below {test.detectable_:.2g} is easily missed."
            )
        return [
            f"No finding does not mean no difference.{missed} The associate command has more "
            "power for widespread effects."
        ]
    adjusted = test.adjusted_for()
    adjustment = f"adjusts for {joined(adjusted)} only" if adjusted else "has no confounders"
    points = [
        "If the groups were alike, the chance of any significant arrow would be "
        f"{100 * test.level:g}%. The test {adjustment}, so whatever else differs between them, "
        "such as head motion or measurement noise, can be the cause."
    ]
    if not _of_coefficients(test):
        points.append("One changed arrow moves the betweenness of others, so this locates little.")
    return points


def _headline(test: GroupComparison) -> Panel:
    (network,) = test.networks()
    if network.n_edges:
        caption = f"The arrows that differ ({test.contrast})."
        return Panel("difference", caption, partial(draw_overview, network, test.regions_))
    effects = test.columns_.get("standardized", test.difference_)
    return Panel(
        "difference",
        f"Every estimated difference ({test.contrast}). None is significant.",
        partial(
            draw_null, effects, test.regions_, True, test.detectable_, measure=str(network.measure)
        ),
    )


def _subjects_panels(test: GroupComparison) -> list[Panel]:
    found = int(test.significant_.sum())
    if test.subjects_ is None or not found:
        return []
    values = test.subjects_.drop(columns="group").iloc[:, :found]
    caption = (
        "Each subject's standardised coefficient for the arrows with most evidence, before any "
        "adjustment. The arrows were chosen on these data, which exaggerates their differences."
    )
    figure = partial(
        draw_subjects, values, test.subjects_["group"], measure="standardised coefficient"
    )
    return [Panel("subjects", caption, figure)]


def _methods(test: GroupComparison) -> str:
    within = f" within each of {test.n_sites_} sites" if (test.n_sites_ or 1) > 1 else ""
    if not _of_coefficients(test):
        compared = (
            "The groups were compared in each arrow's betweenness, with lengths of one over the "
            f"weight ({references.JOINT.cite}), and the whole fit was repeated for every labelling."
        )
        if test.confounders_:
            within += f", in small sets matched for {joined(test.confounders_)}"
    elif test.n_sites_ is None:
        compared = (
            f"The groups' unpenalised coefficients of order {test.order_} were compared by t "
            "values clustered by subject."
        )
    else:
        adjusted = f" adjusted for {joined(test.adjusted_for())}" if test.adjusted_for() else ""
        compared = (
            "To compare the groups, each subject's coefficients were estimated by one Newton step "
            f"from an unpenalised vector autoregression of order {test.order_} on all subjects. "
            f"They entered a regression on the group{adjusted}, with less weight for noisy "
            "subjects."
        )
    return (
        f"{compared} P-values came from {len(test.null_maxima_):,} permutations of the "
        f"{sum(test.group_sizes_):,} subjects{within}, and the largest statistic held the "
        f"family-wise error rate at {test.level:g} ({references.PERMUTATIONS.cite})."
    )
