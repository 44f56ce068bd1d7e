"""The entry point: finds the sub-commands, and turns errors into one message and an exit code."""

import argparse
import errno
import io
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import entry_points

from shared import __version__
from shared.errors import InputError
from shared.kernels.notice import compile_notice

_FIRST = ("associate", "differential", "granger", "symmetric")


class _CommandParser(argparse.ArgumentParser):
    """A parser whose help begins with an example."""

    example = ""

    def format_help(self) -> str:
        opening = f"example:\n  {self.example}\n\n" if self.example else ""
        return opening + super().format_help()


def main(argv: Sequence[str] | None = None) -> int:
    _never_fail_to_print()
    arguments = [str(word) for word in (sys.argv[1:] if argv is None else argv)]
    try:
        args = build_parser().parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    args.command_line = ["jointconn", *arguments]
    with compile_notice(not getattr(args, "quiet", False)):
        return exit_code(lambda: args.run_command(args))


def build_parser() -> argparse.ArgumentParser:
    """A sub-command is a module with `HELP`, `EXAMPLE`, `add_arguments(parser)` and `run(args)`."""
    parser = _CommandParser(
        prog="jointconn", description="Estimate brain networks from regional fMRI series."
    )
    parser.add_argument("--version", action="version", version=f"jointconn {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    points = {point.name: point for point in entry_points(group="jointconn.commands")}
    for name in dict.fromkeys([*(name for name in _FIRST if name in points), *sorted(points)]):
        try:
            module = points[name].load()
        except ImportError as error:
            print(f"jointconn: the command {name} cannot be loaded: {error}", file=sys.stderr)
            continue
        # No abbreviations: a flag added later would make today's scripts ambiguous.
        command = commands.add_parser(
            name, help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        command.example = getattr(module, "EXAMPLE", "")
        module.add_arguments(command)
        command.set_defaults(run_command=module.run)
    return parser


def exit_code(job: Callable[[], object]) -> int:
    """Run `job`. A fault that the user can mend is printed without a traceback."""
    try:
        job()
    except KeyboardInterrupt:
        print("jointconn: interrupted. Earlier results are unchanged.", file=sys.stderr)
        return 130
    except (InputError, OSError, MemoryError) as error:
        print(f"jointconn: error: {_describe(error)}", file=sys.stderr)
        return 2
    return 0


def _never_fail_to_print() -> None:
    """A console in cp1252 cannot show every region's name, which must not cost a fit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")


def _describe(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return "The disk is full. Earlier results are unchanged: free some space and run again."
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return "Out of memory. Use fewer --jobs, or a machine with more."
