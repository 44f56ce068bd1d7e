"""From many files to subjects: finding series, and matching them to participants."""
