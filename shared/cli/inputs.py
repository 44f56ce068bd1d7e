"""The arguments that say what to read. Nothing heavy is imported here."""

import argparse
from pathlib import Path

from shared.cli.options import positive_integer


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
        help='use only files whose name matches, such as "*atlas-Glasser*"; '
        "with a leading not:, those that do not; repeat to narrow",
    )

    add = parser.add_argument_group("quality").add_argument
    add(
        "--tr",
        metavar="SECONDS",
        help="the repetition time, or the table's column of it (default: what the files state)",
    )
    add(
        "--min-scans",
        metavar="N",
        type=positive_integer,
        help="leave out subjects with fewer scans than this after censoring",
    )
    add(
        "--max-motion",
        metavar="MM",
        type=float,
        help="leave out subjects whose mean framewise displacement is above this",
    )

    add = parser.add_argument_group("regions").add_argument
    add(
        "--regions",
        metavar="FILE",
        type=Path,
        help="the atlas's label file, or a table of names and optionally x, y, z, lobe, network",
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
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as gbk or cp1251")
    add(
        "--atlas",
        metavar="IMAGE",
        type=Path,
        help="for images: labels or probabilistic maps in NIfTI, or a CIFTI .dlabel.nii",
    )
    add(
        "--confounds",
        metavar="COLUMNS",
        help='columns of each run\'s confounds file to regress out, such as "trans_?,csf", or '
        "none (default for images: motion, white matter, CSF and drifts)",
    )
