"""Phrases that every finding needs: counts, p-values and edges by name."""

from collections.abc import Sequence

from shared.network import Network


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Such as "no edges", "1 edge" or "1,204 edges"."""
    if number == 1:
        return f"1 {noun}"
    return f"{f'{number:,}' if number else 'no'} {plural or noun + 's'}"


def joined(phrases: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def p_text(p: float, name: str = "p") -> str:
    """Such as "p = 0.003". More digits are shown where rounding would reach 0.05 or 0.01."""
    if p < 1e-4:
        return f"{name} < 0.0001"
    rounded = f"{p:.2g}"
    return f"{name} = {p:.4g}" if rounded in ("0.05", "0.01") else f"{name} = {rounded}"


def edge_name(source: str, target: str, directed: bool) -> str:
    return f"{source} \u2192 {target}" if directed else f"{source} \u2013 {target}"


def strongest_edges(network: Network, regions: Sequence[str], most: int = 3) -> str:
    """The first edges of `network.ranked()` with their values: "A → B (0.31) and C → A (-0.2)"."""
    sources, targets = network.ranked()
    values, arrows = network.values, network.arrows
    return joined(
        [
            f"{edge_name(regions[i], regions[j], arrows[i, j])} ({values[i, j]:.2g})"
            for i, j in zip(sources[:most], targets[:most], strict=True)
        ]
    )
