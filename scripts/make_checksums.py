"""Write the checksum registry of shared.datasets from a trusted local copy of the data.

python scripts/make_checksums.py FOLDER
"""

import csv
import hashlib
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path

from shared.datasets.catalog import CHECKSUMS, DATASETS
from shared.datasets.nki import FILE_NAME

# The NKI file is pinned by its id in the Git repository that serves it.
NKI_DIGEST = "git:0fc32ae16459cd84b75e6d8297263448364149cf"
ATLASES = ("AAL90/Node_AAL116.node", "Desikan-Killiany68/Desikan-Killiany68.node")
REFERENCE_FITS = {
    "symmetric_input.npz": "symmetric_authors/input.npz",
    "symmetric_output.npz": "symmetric_authors/output.npz",
    "simulated_series.npz": "granger_authors/simulated_series.npz",
    "table2e_truth.npz": "granger_authors/table2e_truth.npz",
    "published_replicates.csv": "granger_authors/published_replicates.csv",
    "table1_check.csv": "granger_authors/table1_check.csv",
    "fMRI_parietal.csv": "nki1/fMRI_parietal.csv",
}


def contents(source: Path) -> Iterator[tuple[str, str, str, bytes]]:
    """Each file's data set, local path, remote path (if it differs) and content."""
    with tarfile.open(source / "adhd200" / "ADHD200_AAL_TCs_filtfix.tar.gz") as archive:
        for member in archive:
            if member.isfile() and (file := archive.extractfile(member)):
                yield "adhd200", member.name, "", file.read()
    for remote in ATLASES:
        name = Path(remote).name
        yield "atlases", name, remote, (source / "atlases" / name).read_bytes()
    for dataset, pattern in (("granger-networks", "*.edge"), ("symmetric-example", "*.RData")):
        for path in (source / DATASETS[dataset].folder).glob(pattern):
            yield dataset, path.name, "", path.read_bytes()
    for path in (source / "ground_truth" / "netsim").iterdir():
        yield "netsim", path.name, "", path.read_bytes()
    with tarfile.open(source / "ground_truth" / "example-causal-datasets.tar.gz") as archive:
        for member in archive:
            # One run is empty at the source.
            wanted = member.size and member.name.endswith((".continuous.txt", ".graph.txt"))
            if wanted and (file := archive.extractfile(member)):
                yield "feedback", member.name, "", file.read()
    for name, remote in REFERENCE_FITS.items():
        yield "reference-fits", name, remote, (source / remote).read_bytes()


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        sys.exit(__doc__)
    rows = [
        (dataset, path, remote, str(len(content)), f"sha256:{hashlib.sha256(content).hexdigest()}")
        for dataset, path, remote, content in contents(Path(sys.argv[1]))
    ]
    with CHECKSUMS.open("w", encoding="utf-8", newline="") as registry:
        writer = csv.writer(registry, lineterminator="\n")
        writer.writerow(("dataset", "path", "remote", "bytes", "digest"))
        writer.writerows(sorted([*rows, ("nki", FILE_NAME, "", "", NKI_DIGEST)]))
