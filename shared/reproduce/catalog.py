"""Where the scripts and the papers' numbers are, in a checkout and in an installed copy."""

from collections.abc import Sequence
from pathlib import Path

from shared.errors import InputError, listing

# A wheel carries copies of scripts/ and data/ here (see setup.py).
_BUNDLE = Path(__file__).resolve().with_name("bundle")
ROOT = _BUNDLE if _BUNDLE.is_dir() else _BUNDLE.parents[2]

PAPERS = {
    "granger": "Joint Granger networks (Manomaisaowapak and Songsiri)",
    "sparse_causal": "Sparse VAR (Haufe, Müller, Nolte and Krämer)",
    "symmetric": "Symmetric graphical lasso (Ranciati, Roverato and Luati)",
    "differential": "Differential networks across sites (Chen et al.)",
    "association": "Association with a trait, on real scans",
    "directed": "Arrows that fMRI can support",
}


def default_results(root: Path = ROOT) -> Path:
    """`results` in a checkout, and in the current folder for an installed copy."""
    return (Path.cwd() if root == _BUNDLE else root) / "results"


def paper_folders(root: Path = ROOT) -> list[str]:
    found = sorted({path.parent.name for path in (root / "scripts").glob("*/[!_]*.py")})
    return [paper for paper in dict.fromkeys([*PAPERS, *found]) if paper in found]


def scripts_of(paper: str, root: Path = ROOT) -> list[Path]:
    """Tables first: the figures draw their replicates."""
    scripts = (root / "scripts" / paper).glob("[!_]*.py")
    return sorted(scripts, key=lambda path: (not path.stem.startswith("table"), path.stem))


def choose_scripts(names: Sequence[str], root: Path = ROOT) -> list[Path]:
    """The scripts that names such as "granger" and "symmetric/table2" stand for; all for none."""
    papers, chosen = paper_folders(root), set()
    for name in names or papers:
        paper, _, item = name.replace("\\", "/").removeprefix("scripts/").partition("/")
        if paper not in papers:
            raise InputError(f"There is no paper {paper!r}. Choose from: {listing(papers)}.")
        scripts = {script.stem: script for script in scripts_of(paper, root)}
        item = item.removesuffix(".py")
        if item and item not in scripts:
            raise InputError(f"{paper} has no item {item!r}. Choose from: {listing(scripts, 30)}.")
        chosen |= {scripts[item]} if item else set(scripts.values())
    return [script for paper in papers for script in scripts_of(paper, root) if script in chosen]
