"""ABIDE Preprocessed, whose ids begin with the site: Pitt_0050003 or UCLA_1_0051201."""

from shared.series.pipelines.base import Pipeline


class Abide(Pipeline):
    name = "ABIDE"
    pattern = r"(?P<subject>.+_\d{7})_rois_(?P<atlas>.+)"
