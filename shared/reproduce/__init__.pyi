from .cells import Cell as Cell
from .cells import compare as compare
from .cells import mean_cell as mean_cell
from .cells import published as published
from .running import Run as Run
from .running import script as script
