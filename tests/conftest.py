import gzip
import os
import struct

import numpy as np
import pytest

from shared.datasets import DataUnavailable, locate, nki

# No test may reach a real host. The download tests point JOINTCONN_MIRROR at their own server.
os.environ["JOINTCONN_OFFLINE"] = "1"
os.environ.pop("JOINTCONN_MIRROR", None)


@pytest.fixture(scope="session")
def data():
    """`data(name)` is a fetched data set's folder. Without it the test skips and says why."""

    def folder(name):
        try:
            return locate(name)
        except DataUnavailable as error:
            pytest.skip(str(error))

    return folder


NKI_REGIONS = [
    f"{side}-{name}"
    for side in ("lh", "rh")
    for name in (  # noqa: SIM905
        "unknown bankssts caudalanteriorcingulate caudalmiddlefrontal corpuscallosum cuneus "
        "entorhinal fusiform inferiorparietal inferiortemporal isthmuscingulate lateraloccipital "
        "lateralorbitofrontal lingual medialorbitofrontal middletemporal parahippocampal "
        "paracentral parsopercularis parsorbitalis parstriangularis pericalcarine postcentral "
        "posteriorcingulate precentral precuneus rostralanteriorcingulate rostralmiddlefrontal "
        "superiorfrontal superiorparietal superiortemporal supramarginal frontalpole temporalpole "
        "transversetemporal"
    ).split()
]


@pytest.fixture(scope="session")
def nki_array():
    """Simulated series in the NKI1 layout: regions x scans x subjects x sessions, with its gaps."""
    rng = np.random.default_rng(0)
    chain = np.eye(35) - 0.3 * (np.eye(35, k=1) + np.eye(35, k=-1))
    precision = np.kron(np.eye(2), chain) - 0.25 * np.kron(1 - np.eye(2), np.eye(35))
    mixing = np.linalg.cholesky(np.linalg.inv(precision))
    series = np.einsum("ij,jtsr->itsr", mixing, rng.standard_normal((70, 404, 24, 2)))
    for scan in range(1, 404):
        series[:, scan] += 0.5 * series[:, scan - 1]
    series[:, :, [0, 20]] = np.nan
    with_second_session = [1, 2, 3, 4, 6, 8, 10, 12, 14, 21, 23]
    series[:, :, np.setdiff1d(np.arange(24), with_second_session), 1] = np.nan
    series[:, -1, [1, 2], :] = np.nan
    series[:, -1, 21, 1] = np.nan
    return series


@pytest.fixture(scope="session")
def nki_file(nki_array, tmp_path_factory):
    """`nki_array` as R's `save(Y)` writes it, serialised here so that the reader has no say."""

    def integers(*values):
        return struct.pack(f">{len(values)}i", *values)

    def text(value):
        return integers(0x40009, len(value)) + value.encode()

    def strings(values):
        return integers(16, len(values)) + b"".join(map(text, values))

    def tagged(name):
        return integers(0x402, 1) + text(name)

    end = integers(254)
    values = nki_array.ravel(order="F").astype(">f8")
    values.view(">u8")[np.isnan(values)] = 0x7FF00000000007A2  # R's NA_real_
    names = [
        NKI_REGIONS,
        [f"time_{i + 1}" for i in range(404)],
        [f"subject_{i + 1}" for i in range(24)],
        ["scan_1", "scan_2"],
    ]
    attributes = tagged("dim") + integers(13, 4, *nki_array.shape)
    attributes += tagged("dimnames") + integers(19, 4) + b"".join(map(strings, names)) + end
    array = integers(0x20E, values.size) + values.tobytes() + attributes
    content = b"RDX2\nX\n" + integers(2, 0x30400, 0x20300) + tagged("Y") + array + end
    path = tmp_path_factory.mktemp("nki") / nki.FILE_NAME
    path.write_bytes(gzip.compress(content, compresslevel=1))
    return path
