"""Case/control differential networks across sites."""

import lazy_loader

from _jointconn_imports import check_shared, keep_moved

check_shared()
keep_moved(
    __name__,
    {
        "adjustment": "diff_networks.inference.adjustment",
        "confounders": "diff_networks.checks",
        "dense": "diff_networks.prediction.dense",
        "ensemble": "diff_networks.prediction.ensemble",
        "features.pooled": "diff_networks.features.whitening",
        "labels": "diff_networks.design",
        "options": "diff_networks.checks",
        "predictor": "diff_networks.prediction.predictor",
        "scoring": "diff_networks.prediction.scoring",
        "subjects": "diff_networks.features.subjects",
        "validation": "diff_networks.prediction.validation",
    },
)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
