"""Solvers of the penalised least-squares problem at given penalties."""
