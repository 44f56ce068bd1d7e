"""Showing a data set's terms, and remembering that they were accepted."""

import sys
from pathlib import Path

from shared.datasets.catalog import Dataset, DataUnavailable, data_home
from shared.files import write_text


def describe(dataset: Dataset) -> str:
    return f"{dataset.name}: {dataset.title}\n  Credit: {dataset.credit}\n  Terms: {dataset.terms}"


def accepted(dataset: Dataset) -> bool:
    """Whether the user has agreed to download this data set under its present terms."""
    marker = _marker(dataset)
    return marker.is_file() and marker.read_text(encoding="utf-8") == dataset.terms


def remember(dataset: Dataset) -> None:
    write_text(_marker(dataset), dataset.terms)


def ask(dataset: Dataset) -> None:
    """Ask on a terminal. Anything but a yes, or no terminal, raises `DataUnavailable`."""
    answer = ""
    if sys.stdin is not None and sys.stdin.isatty():
        print(f"Accept the terms of {dataset.name}? [y/N] ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline()
    if answer.strip().lower() not in ("y", "yes"):
        raise DataUnavailable(
            f"The terms of {dataset.name} have not been accepted. To accept them, add "
            f"--accept-terms: {dataset.fetch_command}"
        )


def _marker(dataset: Dataset) -> Path:
    return data_home() / ".accepted-terms" / dataset.name
