"""The first question: do the groups' networks differ at all?"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from diff_networks.association.estimator import NetworkAssociation
from diff_networks.design import Design, class_names
from diff_networks.features.measures import PRECOMPUTED, edge_matrices
from diff_networks.features.subjects import Measured
from shared.errors import DataWarning, InputError, caller_level
from shared.inference.confounders import confounder_table
from shared.series import Cohort


def overall_test(
    data: Cohort | Measured, design: Design, confounders: Any, settings: Any, seed: int
) -> NetworkAssociation | None:
    """A fitted `NetworkAssociation` with its own measures, or None if `settings` want none.

    Age, sex and disease change many correlations a little. Partial correlations remove what is
    shared, so they can be silent where the networks plainly differ.
    """
    if not settings.overall:
        return None
    test = NetworkAssociation(
        alpha=settings.alpha,
        n_permutations=settings.n_permutations,
        subnetworks=False,
        reference=class_names(design.classes)[0],
        random_state=seed,
        n_jobs=settings.n_jobs,
        verbose=settings.verbose,
    )
    given: Any = data
    if isinstance(data, Measured):
        test.set_params(measures=PRECOMPUTED)
        labels = list(data.regions)
        given = {
            subject: pd.DataFrame(edge_matrices(values), columns=labels)
            for subject, values in zip(data.ids, data.values, strict=True)
        }
    table = confounder_table(confounders, data.ids) if design.coding.names else None
    names = class_names(design.classes)
    groups = pd.Series(np.array(names)[design.labels], name="the group")
    sites = design.sites[design.site]
    try:
        return test.fit(given, groups, sites, table)
    except InputError as error:
        message = f"The overall test of any difference was left out. {error}"
        warnings.warn(message, DataWarning, stacklevel=caller_level())
        return None
