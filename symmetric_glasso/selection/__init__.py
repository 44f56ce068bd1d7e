"""The weights of the penalties, and the search for their sizes."""
