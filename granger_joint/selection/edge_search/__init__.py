"""The edge search: adding and dropping edges by their posterior probability."""
