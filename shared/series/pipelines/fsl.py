"""The first stage of FSL's dual regression, with a column per component."""

from shared.series.pipelines.base import Pipeline


class Fsl(Pipeline):
    name = "FSL"
    pattern = r"dr_stage1_(?P<subject>subject\d+)"
    positional = True
