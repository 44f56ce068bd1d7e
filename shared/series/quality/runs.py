"""Name every way in which some runs were acquired or cleaned unlike the rest."""

from collections import defaultdict
from collections.abc import Mapping

from shared.errors import listing
from shared.series.cohort import Cohort, same_tr

_REMEDY = (
    "That alone can make networks differ. Use runs that are alike (--select), or compare subjects "
    "only with others like them (--site)."
)


def unlike_runs(cohort: Cohort) -> list[str]:
    """One message for the repetition time and one for the other settings, where they differ."""
    by_tr: dict[float, list[str]] = defaultdict(list)
    by_setting: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    runs = [(subject.id, run) for subject in cohort for run in subject.acquisitions]
    names = dict.fromkeys(name for _, run in runs for name in run.settings)
    for subject, run in runs:
        if run.tr is not None:
            by_tr[next((tr for tr in by_tr if same_tr(tr, run.tr)), run.tr)].append(subject)
        for name in names:
            by_setting[name][run.settings.get(name, "not stated")].append(subject)
    messages = []
    if len(by_tr) > 1:
        kinds = _kinds({f"{tr:g} s": who for tr, who in by_tr.items()})
        messages.append(
            f"The runs differ in repetition time (TR): {kinds}. A lag of one scan then means "
            f"different delays. {_REMEDY}"
        )
    unlike = [f"{name}: {_kinds(kinds)}" for name, kinds in by_setting.items() if len(kinds) > 1]
    if unlike:
        messages.append(
            f"The runs were not acquired or cleaned alike. They differ in {'; in '.join(unlike)}. "
            + _REMEDY
        )
    return messages


def _kinds(subjects_of: Mapping[str, list[str]]) -> str:
    """Each value with whose runs have it, the most common first."""
    ranked = sorted(subjects_of.items(), key=lambda item: -len(item[1]))
    return listing((f"{value} ({listing(dict.fromkeys(who), 2)})" for value, who in ranked), 5)
