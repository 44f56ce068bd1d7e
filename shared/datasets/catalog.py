"""What each data set is, where it comes from, and where it lives on this machine."""

import csv
import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

from shared.errors import InputError, listing

CHECKSUMS = Path(__file__).with_name("checksums.csv")

_GITHUB = "https://raw.githubusercontent.com"
_GRANGER = f"{_GITHUB}/parinthorn/JGranger_ncvx/8746afdbe1773515714bd10f0a8d1127f97330ac"
_CITE = "Cite the authors when you use these files."


class DataUnavailable(InputError):
    """A data set is not on this machine, or could not be fetched."""


@dataclass(frozen=True)
class DataFile:
    """One file: its path below the data set's URL, its size if known, and `kind:hex` digest."""

    remote: str
    path: str
    size: int | None
    digest: str

    def matches(self, candidate: Path) -> bool:
        if not candidate.is_file() or self.size not in (None, candidate.stat().st_size):
            return False
        return file_digest(candidate, self.digest.partition(":")[0]) == self.digest


@dataclass(frozen=True)
class Dataset:
    name: str
    folder: str
    title: str
    credit: str
    terms: str
    url: str | None
    restricted: bool = False
    also_in: tuple[str, ...] = ()  # other sub-folders of a local copy that may hold the files

    @property
    def files(self) -> tuple[DataFile, ...]:
        return _registry()[self.name]

    @property
    def fetch_command(self) -> str:
        return f"jointconn fetch {self.name} " + ("--accept-terms" if self.url else "--from FOLDER")


DATASETS = {
    dataset.name: dataset
    for dataset in (
        Dataset(
            "adhd200",
            "adhd200",
            "ADHD-200 resting-state series on the AAL atlas, NYU and Peking (194 MB)",
            "The ADHD-200 Consortium (NYU Child Study Center, Peking University); preprocessed by "
            "the Neuro Bureau with the Athena pipeline (Bellec et al. 2017, NeuroImage 144).",
            "For non-commercial research, with acknowledgement. "
            "See http://fcon_1000.projects.nitrc.org/indi/adhd200/",
            f"{_GITHUB}/PercyZhai/FGM_Neighborhood/8f201339a3095a2d00021ae5603efbf1d8884196"
            "/Real%20data%20analysis/Data/",
            restricted=True,
        ),
        Dataset(
            "nki",
            "nki1",
            "NKI1 pilot study: 70 regions, 24 subjects (under 11 MB)",
            "Nathan Kline Institute, Rockland Sample pilot; preprocessed with C-PAC by Greg Kiar "
            "and Eric Bridgeford (NeuroData); prepared for StartUp Research 2017.",
            "For non-commercial use, with attribution. "
            "See http://fcon_1000.projects.nitrc.org/indi/CoRR/html/nki_1.html",
            f"{_GITHUB}/ernestoBocini/Brain-Activation-At-Sleep"
            "/222bc806b9edd9dc3e3790556daecab101b83c2e/data/",
            restricted=True,
        ),
        Dataset(
            "atlases",
            "atlases",
            "MNI coordinates of the AAL and Desikan-Killiany regions, for the glass brain",
            "BrainNet Viewer's node files (Xia, Wang and He 2013), for the atlases of "
            "Tzourio-Mazoyer et al. (2002) and Desikan et al. (2006).",
            _CITE,
            f"{_GRANGER}/results2plot/BrainNetViewer_20191031/Data/ExampleFiles/",
        ),
        Dataset(
            "granger-networks",
            "granger_authors",
            "The six ADHD networks of the joint Granger paper",
            "P. Manomaisaowapak and J. Songsiri (arXiv:2105.07196).",
            f"Published with no licence file. {_CITE}",
            f"{_GRANGER}/results2plot/",
        ),
        Dataset(
            "symmetric-example",
            "symmetric_authors",
            "The simulated sample behind Table 1 of the symmetric graphical lasso paper",
            "S. Ranciati, A. Roverato and A. Luati.",
            _CITE,
            f"{_GITHUB}/savranciati/sgl/48a6c76b9bed97852d0c7cb89587ffdbfc46731a/example/",
        ),
        Dataset(
            "netsim",
            "netsim",
            "Seven of NetSim's simulations of fMRI with known networks (3 MB)",
            "Smith et al. 2011, NeuroImage 54:875; converted to NumPy in the GVAR repository of "
            "R. Marcinkevics and J. Vogt.",
            f"Published with no licence. {_CITE}",
            f"{_GITHUB}/i6092467/GVAR/e06268f87fbe923580af14b2cab26399191747a6/datasets/fMRI/data/",
            also_in=("ground_truth/netsim",),
        ),
        Dataset(
            "feedback",
            "feedback",
            "Simulated fMRI of 18 networks with loops, and real scans of a rhyming task (35 MB)",
            "Sanchez-Romero et al. 2019, Network Neuroscience 3:274; from the example causal "
            "data sets of Carnegie Mellon University's philosophy department.",
            f"Public domain (CC0). {_CITE}",
            f"{_GITHUB}/cmu-phil/example-causal-datasets/a23adc349a23fc34d258193b45c60522ca6355b4/",
            also_in=("ground_truth",),
        ),
        Dataset(
            "reference-fits",
            "reference_fits",
            "The authors' own fits and replicates as NPZ and CSV, for tests (local copies only)",
            "Converted from the repositories of Manomaisaowapak and Songsiri, and of Ranciati, "
            "Roverato and Luati.",
            _CITE,
            None,
        ),
    )
}


def data_home() -> Path:
    """`$JOINTCONN_DATA`, else the user's cache folder."""
    chosen = os.environ.get("JOINTCONN_DATA")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("jointconn")


def find_dataset(name: str) -> Dataset:
    if name not in DATASETS:
        raise InputError(f"There is no data set {name!r}. Choose from: {listing(DATASETS)}.")
    return DATASETS[name]


def locate(name: str) -> Path:
    """The folder of a fetched data set. Checksums were verified then; this checks the sizes."""
    dataset = find_dataset(name)
    folder = data_home() / dataset.folder
    for file in dataset.files:
        path = folder / file.path
        if not path.is_file() or file.size not in (None, path.stat().st_size):
            state = f"is incomplete in {folder}" if folder.is_dir() else "has not been fetched"
            raise DataUnavailable(
                f"The data set {name} {state}. Get it with: {dataset.fetch_command}"
            )
    return folder


def file_digest(path: Path, kind: str = "sha256") -> str:
    """`sha256:...`, or `git:...` for the id that Git gives the file's content."""
    content = path.read_bytes()
    if kind == "git":
        return "git:" + hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
    return "sha256:" + hashlib.sha256(content).hexdigest()


@cache
def _registry() -> dict[str, tuple[DataFile, ...]]:
    files: dict[str, list[DataFile]] = {}
    with CHECKSUMS.open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            size = int(row["bytes"]) if row["bytes"] else None
            file = DataFile(row["remote"] or row["path"], row["path"], size, row["digest"])
            files.setdefault(row["dataset"], []).append(file)
    return {name: tuple(listed) for name, listed in files.items()}
