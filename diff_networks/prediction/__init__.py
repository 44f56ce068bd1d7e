"""The classifier: the bootstrap ensemble, the dense model, and their scores on new subjects."""
