"""From one file to its runs: a module per format, and the steps that they share."""
