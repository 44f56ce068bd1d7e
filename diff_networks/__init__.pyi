from .association.estimator import NetworkAssociation as NetworkAssociation
from .estimators import JointDifferentialNetworks as JointDifferentialNetworks
from .features.transformer import SubjectNetworks as SubjectNetworks
from .prediction.validation import cross_validate as cross_validate
