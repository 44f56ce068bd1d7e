from .labels import match_labels as match_labels
from .labels import match_rows as match_rows
