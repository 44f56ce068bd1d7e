"""From each subject's series to one number per edge."""
