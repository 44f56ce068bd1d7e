"""The bootstrap of one subject, and the comparison of groups."""
