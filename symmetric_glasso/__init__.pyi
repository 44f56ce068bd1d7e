from .estimators.cohort import SymmetricCohort as SymmetricCohort
from .estimators.subject import SymmetricGraphicalLasso as SymmetricGraphicalLasso
from .solver import solve as solve
