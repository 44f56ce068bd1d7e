"""Speed and memory, measured beside other solvers. docs/performance.md has the figures."""
