"""Quality control: of each run's acquisition, of each subject's series, and of the groups."""
