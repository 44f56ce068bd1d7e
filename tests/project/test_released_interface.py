"""A program written against a release keeps working.

released_interface.txt only ever grows. A line is a name with its arguments (`=` after one that has
a default, `*` before one that is keyword-only), or a command's flag with its choices.
"""

import inspect
from pathlib import Path
from pkgutil import resolve_name

from shared.cli.main import build_parser

LINES = [
    line.split()
    for line in Path(__file__).with_name("released_interface.txt").read_text().splitlines()
]


def breaks(name, arguments):
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError) as error:
        return f"{name}: {error}"
    if not arguments:
        return None
    signature = inspect.signature(getattr(found, "py_func", found))
    own = [each for each in signature.parameters.values() if each.name != "self"]
    positional = [word.rstrip("=") for word in arguments if not word.startswith("*")]
    if [each.name for each in own if each.kind != each.KEYWORD_ONLY][
        : len(positional)
    ] != positional:
        return f"{name}: the order of the arguments changed"
    try:
        signature = signature.replace(parameters=own)
        signature.bind(**{word.strip("*="): None for word in arguments})
        signature.bind(**{word.strip("*"): None for word in arguments if not word.endswith("=")})
    except TypeError as error:
        return None if "positional" in str(error) else f"{name}: {error}"


def test_names_and_arguments():
    found = [breaks(name, arguments) for name, *arguments in LINES if name != "jointconn"]
    assert [text for text in found if text] == []


def test_flags_and_their_choices():
    commands = build_parser()._subparsers._group_actions[0].choices
    for _, command, flag, *choices in (line for line in LINES if line[0] == "jointconn"):
        action = commands[command]._option_string_actions.get(flag)
        assert action is not None, f"{command} {flag}"
        if action.choices is not None:
            assert [value for value in choices if value not in action.choices] == []
