"""What the checks of the joint models' and of SparseVAR's settings share."""

import math
from numbers import Real
from typing import Any


def is_number(value: Any, kind: type = Real) -> bool:
    """Whether `value` is a finite number of this kind, and no bool."""
    return not isinstance(value, bool) and issubclass(type(value), kind) and math.isfinite(value)
