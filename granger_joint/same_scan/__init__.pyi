from .estimator import SameScanNet as SameScanNet
