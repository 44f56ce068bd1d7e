"""Sparse group MCP logistic regression over several sites, on plain arrays."""
