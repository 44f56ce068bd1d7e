"""The Athena pipeline of ADHD-200."""

from typing import ClassVar

from shared.series.pipelines.base import Pipeline


class Athena(Pipeline):
    name = "Athena"
    pattern = r"(?P<version>sf?nwmrda)(?P<subject>\d+)_session_\d+_rest_\d+_(?P<atlas>.+)_TCs"
    meanings: ClassVar = {"snwmrda": "not filtered", "sfnwmrda": "band-passed"}
