"""The permutation test of each edge at each site."""

from diff_networks.inference.edges import EdgeTests, permutation_tests

__all__ = ["EdgeTests", "permutation_tests"]
