"""The text of `summary()`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shared.errors import listing
from symmetric_glasso.checks import GIVEN_PENALTIES

if TYPE_CHECKING:
    from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso


def subject_summary(fit: "SymmetricGraphicalLasso") -> str:
    size, counts = len(fit.regions_), fit._counts()
    how = "with no selection"
    if len(fit.path_) > 1:
        how = f"selected by {fit.criterion} from {len(fit.path_)} grid points"
    rejected = int((fit.whiteness()["p_value"] < 0.05).sum())
    lines = [
        describe_pairs(fit.regions_, fit.pairs_),
        f"Filter: {fit.detrend or 'none'}; {fit.n_residuals_} scans, counted as "
        f"{fit.sample_size_:.0f} independent ones. Ljung-Box finds autocorrelation in "
        f"{rejected} of {size} regions (5% level; {0.05 * size:.1f} expected if white).",
        f"lam1 = {fit.lam1_:.4g}, lam2 = {fit.lam2_:.4g} with {fit.weights_} weights, {how}.",
        f"{counts['edges']} edges ({counts['edges'] / (size * (size - 1) / 2):.1%} of all), "
        f"{counts['tied_edges']} tied pairs of edges, "
        f"{counts['tied_vertices']} tied pairs of vertices.",
    ]
    if not np.isnan(fit.symmetry_index_):
        lines.append(f"Symmetry index: {fit.symmetry_index_:.2f}.")
    if not np.isnan(fit.similarity_):
        lines.append(f"Similarity of the hemispheres: {fit.similarity_:.2f}.")
    if fit.block_length_ is not None:
        lines.append(
            f"{fit.n_bootstraps} bootstraps, with blocks of {fit.block_length_:.1f} scans on "
            f"average: {np.count_nonzero(fit.edge_frequency_[fit.adjacency_] >= 0.8) // 2} "
            "of the edges are in at least 80% of them."
        )
    if fit._penalties_changed_weights():
        lines.append(GIVEN_PENALTIES)
    if not fit.converged_:
        lines.append("The solver DID NOT CONVERGE.")
    return "\n".join(lines)


def cohort_summary(fit: "SymmetricCohort") -> str:
    table = fit.subjects_
    lines = [
        describe_pairs(fit.regions_, fit.pairs_),
        f"{len(table)} subjects, with a median of {table['edges'].median():g} edges and "
        f"{table['tied_edges'].median():g} tied pairs of edges. Ljung-Box finds "
        f"autocorrelation in {table['autocorrelated'].mean():.0%} of their regions (5% level).",
    ]
    for column, name in (("symmetry_index", "Symmetry index"), ("similarity", "Similarity")):
        if column in table and table[column].notna().any():
            lines.append(f"{name}: mean {table[column].mean():.3f}, sd {table[column].std():.3f}.")
    if (tests := fit._test_table()) is not None:
        shown = tests.drop(columns="p_value")
        lines.append(shown.to_string(index=False, float_format="{:.3f}".format, na_rep=""))
        how = "Permutation test within sites" if "site" in table else "Permutation test"
        if fit.confounders_:
            how += f", adjusted for {listing(fit.confounders_)}"
        p_values = tests.groupby("measure")["p_value"].first().items()
        lines.append(
            f"{how}: " + ", ".join(f"p = {p:.4f} for {name}" for name, p in p_values) + "."
        )
        tested = fit.ties_["p_value"].dropna()
        lines.append(
            f"{(tested <= fit.alpha).sum()} of {len(tested)} ties differ at a family-wise level "
            f"of {100 * fit.alpha:g}%."
        )
    if shortened := fit._n_shortened():
        lines.append(f"For the tests, {shortened} runs were cut to match the other groups'.")
    if fit._template()._penalties_changed_weights():
        lines.append(GIVEN_PENALTIES)
    if not fit.converged_:
        lines.append(f"The solver DID NOT CONVERGE for {(~table['converged']).sum()} subjects.")
    return "\n".join(lines)


def describe_pairs(regions: Sequence[str], pairs: Sequence[tuple[int, int]]) -> str:
    """One line on the pairs found and the regions left over."""
    if not pairs:
        return f"{len(regions)} regions and no pairs, so no symmetry was sought."
    paired = {index for pair in pairs for index in pair}
    rest = [name for index, name in enumerate(regions) if index not in paired]
    examples = listing((f"{regions[left]} with {regions[right]}" for left, right in pairs), 2)
    return f"{len(pairs)} pairs: {examples}. Unpaired: {listing(rest) or 'none'}."
