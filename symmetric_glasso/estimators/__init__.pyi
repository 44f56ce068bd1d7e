from .cohort import SymmetricCohort as SymmetricCohort
from .subject import SymmetricGraphicalLasso as SymmetricGraphicalLasso
