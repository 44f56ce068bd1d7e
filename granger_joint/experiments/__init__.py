"""All that serves only a table or a figure: the papers' studies, and checks of our defaults."""
