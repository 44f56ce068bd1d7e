"""The permutation tests: of each edge at each site, and of any difference at all."""

from diff_networks.inference.edges import EdgeTests, benjamini_hochberg, permutation_tests

__all__ = ["EdgeTests", "benjamini_hochberg", "permutation_tests"]
