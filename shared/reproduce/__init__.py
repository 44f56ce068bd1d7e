"""What the scripts of the papers' tables and figures share: flags, verdicts and output files."""

from shared.reproduce.cells import Cell, compare, mean_cell, published
from shared.reproduce.running import Run, script

__all__ = ["Cell", "Run", "compare", "mean_cell", "published", "script"]
