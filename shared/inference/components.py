"""Connected components of a network's strongest edges, at one threshold or summed over all."""

import numpy as np

from shared.kernels.jit import kernel

# The exponents of a component's extent and of the threshold, after Baggio et al. (2018).
EXTENT_POWER = 0.5
HEIGHT_POWER = 2.25


def score_edges(
    ends: np.ndarray, heights: np.ndarray, graph: np.ndarray, floor: float, enhance: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Score the edges of many graphs at once, and name each edge's component.

    `ends` is `(2, edges)`, `heights` are above `floor`, and `graph` numbers each edge's graph.
    The score is the number of edges in the component or, with `enhance`, the integral from
    `floor` to the edge's height of extent(h)^0.5 h^2.25 dh.
    """
    order = np.argsort(graph - heights.astype(float) / (2.0 * heights.max(initial=1.0)))
    power = HEIGHT_POWER + 1
    area = (heights[order].astype(float) ** power - floor**power) / power
    first, second = (np.ascontiguousarray(side[order], dtype=np.int32) for side in ends)
    starts = np.flatnonzero(np.diff(graph[order], prepend=-1, append=-1))
    work = np.empty((3, len(order)), dtype=np.int32)
    regions = np.empty((2, int(ends.max(initial=0)) + 1), dtype=np.int32)
    enhanced = np.empty(len(order))
    _merge(first, second, area, starts, regions, work, enhanced)
    scores, component = np.empty(len(order)), np.empty(len(order), dtype=np.int32)
    scores[order] = enhanced if enhance else work[1][work[2]]
    component[order] = work[2]
    return scores, component


@kernel
def _merge(
    first: np.ndarray,
    second: np.ndarray,
    area: np.ndarray,
    starts: np.ndarray,
    regions: np.ndarray,
    work: np.ndarray,
    enhanced: np.ndarray,
) -> None:
    """Add each graph's edges from the highest down, with union-find over the regions.

    Each edge stands for its component from the moment it is added until the next edge, its
    parent, joins that component. So the integral over thresholds is exact, and needs no grid.
    """
    leader, latest = regions[0], regions[1]
    parent, extent, root = work[0], work[1], work[2]
    for g in range(len(starts) - 1):
        for region in range(len(leader)):
            leader[region], latest[region] = region, -1
        for edge in range(starts[g], starts[g + 1]):
            a, b = first[edge], second[edge]
            while leader[a] != a:
                leader[a] = leader[leader[a]]
                a = leader[a]
            while leader[b] != b:
                leader[b] = leader[leader[b]]
                b = leader[b]
            parent[edge], extent[edge] = -1, 1
            for child in (latest[a], latest[b]):
                if child >= 0 and parent[child] < 0:
                    parent[child] = edge
                    extent[edge] += extent[child]
            leader[b], latest[a] = a, edge
    for edge in range(len(first) - 1, -1, -1):
        above, weight = parent[edge], extent[edge] ** EXTENT_POWER
        if above < 0:
            root[edge], enhanced[edge] = edge, weight * area[edge]
        else:
            root[edge] = root[above]
            enhanced[edge] = enhanced[above] + weight * (area[edge] - area[above])
