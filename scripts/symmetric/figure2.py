"""Figure 2: the ties of two subjects under each filter"""

from shared.reproduce import script
from symmetric_glasso.experiments import two_subjects


def main() -> None:
    with script(__file__, __doc__, add_arguments=two_subjects.add_arguments) as run:
        subjects = two_subjects.load(run)
        caption = f"Tied edges of the eBIC models, with tied vertices shaded. {subjects.note}"
        run.figure(two_subjects.figure2(subjects, run.jobs), caption.strip(), subjects.suffix)


if __name__ == "__main__":
    main()
