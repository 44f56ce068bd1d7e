"""Find runs that hold fewer independent signals than their size suggests."""

from contextlib import suppress

import numpy as np

from shared.parallel.threads import thread_map
from shared.series.cohort import Cohort, Subject

_RELATIVE_SINGULAR_VALUE = 1e-3


def effective_rank(subject: Subject) -> int:
    """The number of singular values of the standardised scans above 1e-3 of the largest."""
    scans = subject.stacked()
    scans /= np.linalg.norm(scans, axis=0)
    gram = scans.T @ scans if len(scans) >= scans.shape[1] else scans @ scans.T
    # Most runs have full rank, which a Cholesky factor shows at a tenth of the cost.
    with suppress(np.linalg.LinAlgError):
        floor = _RELATIVE_SINGULAR_VALUE**2 * np.linalg.norm(gram)
        if np.isfinite(np.linalg.cholesky(gram - floor * np.eye(len(gram)))).all():
            return len(gram)
    squares = np.linalg.eigvalsh(gram)
    return int(np.count_nonzero(squares > _RELATIVE_SINGULAR_VALUE**2 * squares[-1]))


def rank_deficient(cohort: Cohort) -> list[tuple[str, int]]:
    """The id and effective rank of each subject whose scans look band-passed.

    Having fewer scans than regions does not count, and nor does the loss of a few dimensions,
    which nuisance regression causes and which nearly square data show by chance.
    """
    found = []
    for subject, rank in zip(cohort, thread_map(effective_rank, cohort), strict=True):
        possible = min(subject.n_scans - subject.n_runs, len(cohort.regions))
        if rank < 0.9 * possible and rank < possible - 1:
            found.append((subject.id, rank))
    return found
