"""Table 4: edges and symmetries of two subjects, after the score-driven filter"""

from shared.reproduce import script
from symmetric_glasso.experiments import two_subjects


def main() -> None:
    with script(__file__, __doc__, add_arguments=two_subjects.add_arguments) as run:
        subjects = two_subjects.load(run)
        cells = two_subjects.table(subjects, "dcs", run.jobs)
        run.table(cells, note=subjects.note, item=run.item + subjects.suffix)


if __name__ == "__main__":
    main()
