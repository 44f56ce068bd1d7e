"""The outlines of nilearn's glass brain, read from its files.

Importing nilearn.plotting takes longer than most fits, and it draws each stroke separately.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

# Each view's two MNI axes, then nilearn's file with the scale and offset that fit it to MNI space.
VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}
_SCHEMATICS = {
    "x": ("side", (0.38, 0.38), (-108, -70)),
    "y": ("back", (0.39, 0.39), (-73, -73)),
    "z": ("top", (0.36, 0.37), (-71, -107)),
}
_STEPS = np.linspace(0, 1, 5)[:, None]


@cache
def outline(view: str) -> tuple[np.ndarray, np.ndarray]:
    """The contours and the sulci as `(n, 2)` millimetres, with a row of NaN between strokes."""
    name, scale, offset = _SCHEMATICS[view]
    package = Path(find_spec("nilearn").origin).parent  # type: ignore[arg-type, union-attr]
    file = package / "plotting" / "glass_brain_files" / f"brain_schematics_{name}.json"
    contours: list[np.ndarray] = []
    sulci: list[np.ndarray] = []
    for path in json.loads(file.read_text(encoding="utf-8"))["paths"]:
        strokes = contours if path["edgecolor"] == "#000000" else sulci
        for item in path["items"]:
            points = _bezier(np.array(item["pts"]))
            if strokes and np.abs(strokes[-1][-1] - points[0]).max() > 0.01:
                strokes.append(np.full((1, 2), np.nan))
            strokes.append(points)
    return np.vstack(contours) * scale + offset, np.vstack(sulci) * scale + offset


def _bezier(controls: np.ndarray) -> np.ndarray:
    """Points along the curve, by de Casteljau's rule."""
    points = controls[:, None]
    while len(points) > 1:
        points = (1 - _STEPS) * points[:-1] + _STEPS * points[1:]
    return points[0]
