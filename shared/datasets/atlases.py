"""MNI coordinates of the regions of the atlases that `jointconn fetch atlases` brings."""

from collections.abc import Sequence

import numpy as np

from shared.datasets.catalog import locate
from shared.series.atlases import AAL_NAMES, region_key

Key = tuple[str | None, str]


def coordinates(regions: Sequence[str]) -> np.ndarray:
    """`(n, 3)` millimetres from the one atlas that names most of `regions`; NaN for the rest."""
    aal = _read_nodes("Node_AAL116.node")
    by_full_name = zip(AAL_NAMES.values(), aal.values(), strict=True)
    candidates = (
        aal | {region_key(name): point for name, point in by_full_name},
        _read_nodes("Desikan-Killiany68.node"),
    )
    keys = [region_key(region) for region in regions]
    atlas = max(candidates, key=lambda nodes: sum(key in nodes for key in keys))
    return np.array([atlas.get(key, [np.nan] * 3) for key in keys]).reshape(-1, 3)


def _read_nodes(name: str) -> dict[Key, list[float]]:
    lines = (locate("atlases") / name).read_text(encoding="utf-8").splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    return {region_key(row[5]): [float(value) for value in row[:3]] for row in rows}
