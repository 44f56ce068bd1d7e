"""The hemisphere that a region's name states."""

import re

_SIDES = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_TOKEN = re.compile(r"[^\W_]+")
# CONN adds a description, which does not always mirror its partner's: "FP r (Frontal Pole Right)".
_DESCRIBED = re.compile(r"(.+ (?:[lr]|\([lr]\))) ?\(.*", re.IGNORECASE)
_CAMEL = re.compile(r"^(Left|Right|left|right)(?=[A-Z])|(?<=[a-z])(Left|Right)$")


def split_side(name: str) -> tuple[str | None, str]:
    """A name's side ("L", "R" or None), and its other tokens joined by underscores."""
    described = _DESCRIBED.fullmatch(name)
    tokens = _TOKEN.findall(_CAMEL.sub(r"_\g<0>_", described[1] if described else name))
    marks = [token for token in tokens if token.lower() in _SIDES]
    if len({_SIDES[mark.lower()] for mark in marks}) > 1:
        # A lone letter can be part of the name, as in Left-Area-R: trust the longer spelling.
        marks = [mark for mark in marks if len(mark) > 1]
    sides = {_SIDES[mark.lower()] for mark in marks}
    if len(sides) != 1:
        return None, "_".join(tokens)
    return sides.pop(), "_".join(token for token in tokens if token not in marks)
