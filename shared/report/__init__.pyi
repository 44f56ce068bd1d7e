from .analysis import Analysis as Analysis
from .analysis import Panel as Panel
from .matrices import draw_matrix as draw_matrix
from .networks import draw_network as draw_network
from .references import Reference as Reference
