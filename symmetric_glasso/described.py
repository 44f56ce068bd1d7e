"""A filter or a weighting, with what the report's methods paragraph says of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from shared.report.references import Reference


@dataclass(frozen=True)
class Described:
    """A function for `FILTERS` or `WEIGHTS` with its sentence, and the works which that cites.

    A bare function can be registered too. The report then gives only its name.
    """

    function: Callable[..., Any]
    sentence: str
    references: tuple[Reference, ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)
