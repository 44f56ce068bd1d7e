from .design import Design as Design
from .design import make_design as make_design
from .engine import PermutationResult as PermutationResult
from .engine import permutation_test as permutation_test
from .labels import match_labels as match_labels
from .labels import match_rows as match_rows
