"""Choosing the network: eBIC over a grid of penalties, and the edge search that may follow."""
