"""Which connections go with a trait: a score, or two or more groups."""
