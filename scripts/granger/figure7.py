"""Figure 7: links from orbitofrontal to limbic regions in ADHD"""

from granger_joint.experiments import adhd_study
from granger_joint.experiments.adhd_plots import draw_links
from shared.reproduce import script

if __name__ == "__main__":
    with script(__file__, __doc__) as run:
        run.require("adhd200")
        run.require("atlases")
        cohort, membership = adhd_study.load_children()
        links = adhd_study.table1_links(adhd_study.fit_schemes(cohort, membership, run.jobs))
        chosen = adhd_study.orbitofrontal_to_limbic(links, cohort.regions)
        run.figure(
            draw_links(chosen, cohort.regions),
            caption="Arrows run from source to target. Blue links have less betweenness in ADHD "
            '("missing"), red ones more ("extra"). The ranking is not a test: see table1_tests.',
        )
