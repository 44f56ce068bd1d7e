"""The simulation study of the joint Granger paper, and the checks of our defaults beside it."""
