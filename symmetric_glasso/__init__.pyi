from .cohort import SymmetricCohort as SymmetricCohort
from .estimators import SymmetricGraphicalLasso as SymmetricGraphicalLasso
from .solver import solve as solve
