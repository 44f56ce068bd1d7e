"""The arguments that say what to read. Nothing heavy is imported here."""

import argparse
from pathlib import Path


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add INPUT, the participants table and the reading options."""
    parser.add_argument(
        "inputs", metavar="INPUT", nargs="+", type=Path, help="files or folders of regional series"
    )
    add = parser.add_argument_group("subjects").add_argument
    add(
        "--participants",
        metavar="FILE",
        type=Path,
        action="append",
        help="a table that chooses the subjects and their order; repeat for one table per site",
    )
    add("--group", metavar="COLUMN", help="the table's column of groups")
    add("--id-column", metavar="COLUMN", help="its column of ids (default: the one that matches)")
    add("--run-column", metavar="COLUMN", help="its column of runs to use (default: all runs)")
    add(
        "--match-by-order",
        action="store_true",
        help="its rows are the subjects in the input's order: for CONN, FSL and stacked arrays",
    )
    add(
        "--select",
        metavar="PATTERN",
        action="append",
        help="use only files whose name matches, such as '*atlas-Glasser*'; "
        "with a leading !, those that do not; repeat to narrow",
    )

    add = parser.add_argument_group("regions").add_argument
    add(
        "--regions",
        metavar="FILE",
        type=Path,
        help="a table or .node file with the regions' names, and optionally x, y, z and lobe",
    )
    add(
        "--keep-regions", metavar="PATTERN", action="append", help="use only these; may be repeated"
    )
    add(
        "--drop-regions",
        metavar="PATTERN",
        action="append",
        help="leave these out; may be repeated",
    )
    add(
        "--drop-bad-regions",
        action="store_true",
        help="drop, from all subjects, regions that are missing or flat in any",
    )

    add = parser.add_argument_group("file layout").add_argument
    add("--transpose", action="store_true", help="regions are in rows and time in columns")
    add("--axes", metavar="ORDER", help="a stacked array's axes, such as subjects,time,regions")
    add("--variable", metavar="PATTERN", help="the variable, key or sheet that holds the series")
    add("--atlas", metavar="IMAGE", type=Path, help="a label image, to average NIfTI input within")
    add(
        "--confounds",
        metavar="COLUMNS",
        help="columns of each run's confounds file to regress out, such as 'trans_?,rot_?,csf', or "
        "none (default for images: motion, white matter, CSF and drifts)",
    )
