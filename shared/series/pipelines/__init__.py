"""What is known about each preprocessing pipeline, in one file for each.

To add a pipeline, add a file here with a subclass of `base.Pipeline`. It is found by itself.
"""

import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path

from shared.series.formats.kinds import stem_of, suffix_of
from shared.series.pipelines.base import Pipeline

_NONE = Pipeline()


@cache
def all_pipelines() -> tuple[Pipeline, ...]:
    """One of each. A pipeline comes before any that it specialises, as XCP-D does BIDS."""
    modules = [import_module(f"{__name__}.{item.name}") for item in pkgutil.iter_modules(__path__)]
    kinds = [
        kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, Pipeline) and kind is not Pipeline
        if kind.__module__ == module.__name__
    ]
    return tuple(kind() for kind in sorted(kinds, key=lambda kind: -len(kind.__mro__)))


def pipeline_of(path: Path) -> Pipeline:
    """The pipeline that names its files so; else one that knows nothing and has no name."""
    stem, suffix = stem_of(path), suffix_of(path)
    for pipeline in all_pipelines():
        named = pipeline.pattern and re.fullmatch(pipeline.pattern, stem)
        if named or suffix in pipeline.suffixes:
            return pipeline
    return _NONE
