"""The hemisphere that a region's name states."""

import re

SIDES = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_TOKEN = re.compile(r"[^\W_]+")
# CONN adds a description, which does not always mirror its partner's: "FP r (Frontal Pole Right)".
_DESCRIBED = re.compile(r"(.+ (?:[lr]|\([lr]\))) *\(.*", re.IGNORECASE)
_COORDINATES = re.compile(r" *[(\[]\s*(-?[\d.]+[,;\s]+){2}-?[\d.]+\s*[)\]]$")
# A side with nothing between it and the name, as in LCau, lIPS, RHAmy or CauL.
_JOINED = (
    re.compile(r"(?P<side>[LR]H|[lr]h)(?P<stem>[A-Z].+)"),
    re.compile(r"(?P<side>[LRlr])(?P<stem>[A-Z].+)"),
    re.compile(r"(?P<stem>.+[a-z\d])(?P<side>[LR]H?)"),
)
_CAMEL = re.compile(r"^(Left|Right|left|right)(?=[A-Z])|(?<=[a-z])(Left|Right)$")


def split_side(name: str) -> tuple[str | None, str]:
    """A name's side ("L", "R" or None), and its other tokens joined by underscores."""
    name = _COORDINATES.sub("", name)
    described = _DESCRIBED.fullmatch(name)
    tokens = _TOKEN.findall(_CAMEL.sub(r"_\g<0>_", described[1] if described else name))
    marks = [token for token in tokens if token.lower() in SIDES]
    if len({SIDES[mark.lower()] for mark in marks}) > 1:
        # A lone letter can be part of the name, as in Left-Area-R: trust the longer spelling.
        marks = [mark for mark in marks if len(mark) > 1]
    sides = {SIDES[mark.lower()] for mark in marks}
    if len(sides) != 1:
        return None, "_".join(tokens)
    return sides.pop(), "_".join(token for token in tokens if token not in marks)


def joined_sides(name: str) -> list[tuple[str, str]]:
    """Each way to read a letter of the name as its side, with the rest of the name.

    LOC and RSC start so too: only a partner with the other letter shows that it is a side.
    """
    found = (pattern.fullmatch(name) for pattern in _JOINED)
    return [(SIDES[match["side"].lower()], match["stem"]) for match in found if match]
