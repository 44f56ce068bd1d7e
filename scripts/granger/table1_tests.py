"""Ours: do Table 1's links survive a permutation test?

--replicates is the number of permutations for betweenness. Each repeats all three schemes' fits.
"""

from granger_joint.experiments import adhd_study
from granger_joint.inference import compare_centrality, compare_edges
from shared.reproduce import script

LEAST_PERMUTATIONS = 19  # for p = 0.05

if __name__ == "__main__":
    with script(__file__, __doc__, replicates=39) as run:
        run.require("adhd200")
        cohort, membership = adhd_study.load_children()
        options = {"random_state": run.seed, "n_jobs": run.jobs, "verbose": True}

        links = adhd_study.table1_links(adhd_study.fit_schemes(cohort, membership, run.jobs))
        test = compare_edges(cohort, membership, n_permutations=1999, **options)
        note = (
            f"Coefficients, ADHD minus TDC: {test.significant_.sum()} of {len(test.table()):,} "
            "edges differ at a family-wise level of 0.05."
        )
        if run.replicates < LEAST_PERMUTATIONS:
            note += f" Betweenness is tested only with --replicates {LEAST_PERMUTATIONS} or more."
        run.table(adhd_study.edge_test_cells(test, links), note)

        if run.replicates >= LEAST_PERMUTATIONS:
            cells, found = [], 0
            for scheme in adhd_study.SCHEMES:
                estimator = adhd_study.paper_estimator(scheme)
                test = compare_centrality(
                    estimator, cohort, membership, n_permutations=run.replicates, **options
                )
                published = [link for link in links if link.scheme == scheme]
                cells += adhd_study.centrality_test_cells(scheme, test, published)
                if scheme == "D2K":
                    cells += adhd_study.centrality_test_cells(adhd_study.LEAST_EBIC, test)
                found += test.significant_.sum()
            note = (
                f"Edge betweenness, ADHD minus TDC: {found} links differ at a family-wise level of "
                "0.05 within their scheme."
            )
            run.table(cells, note, item="table1_tests_betweenness")
