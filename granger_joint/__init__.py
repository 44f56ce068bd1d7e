"""Directed networks: joint Granger networks of many series, and sparse VAR for one."""

import lazy_loader

from _jointconn_imports import check_shared, keep_moved

check_shared()
keep_moved(
    __name__,
    {
        "adhd_plots": "granger_joint.experiments.adhd_plots",
        "adhd_study": "granger_joint.experiments.adhd_study",
        "analysis": "granger_joint.report",
        "arguments": "shared.checks",
        "estimators.checks": "granger_joint.checks",
        "estimators.settings": "granger_joint.estimators.base",
        "inference.experiments": "granger_joint.experiments.group_tests",
        "inference.permutation": "granger_joint.inference.comparison",
        "methods_text": "granger_joint.report",
        "selection.clustering": "granger_joint.selection.edge_search.clustering",
        "selection.evidence": "granger_joint.selection.edge_search.evidence",
        "selection.prior": "granger_joint.selection.edge_search.prior",
        "selection.search": "granger_joint.selection.edge_search.search",
        "sparse_var.experiments": "granger_joint.experiments.sparse_var_study",
        "sparse_var.plots": "granger_joint.experiments.sparse_var_plots",
        "threads": "shared.parallel.threads",
    },
)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
