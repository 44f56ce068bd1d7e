"""Downloads, against a server of our own on loopback."""

import dataclasses
import hashlib
import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest

from shared.cli.main import main
from shared.datasets import DataUnavailable, catalog, download, fetch, locate, terms

RNG = np.random.default_rng(0)
CONTENT = {"a b/first.bin": RNG.bytes(100_000), "second.bin": RNG.bytes(100_000)}
FIRST, SECOND = CONTENT


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = next(name for name in CONTENT if self.path.endswith(name.replace(" ", "%20")))
        wanted = self.headers.get("Range")
        self.server.requests.append((name, wanted))
        self.server.paths.append(self.path)
        faults = self.server.faults.get(name, [])
        fault = faults.pop(0) if faults else None
        if isinstance(fault, tuple):
            self.send_response_only(fault[0])
            for header in {"Content-Length": "0", **fault[1]}.items():
                self.send_header(*header)
            self.end_headers()
            return
        if isinstance(fault, int):
            self.send_error(fault)
            return
        start = int(wanted[6:-1]) if wanted and fault != "ignore range" else 0
        body = CONTENT[name][start:]
        body = {"corrupt": bytes(len(body)), "too long": body * 9}.get(fault, body)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        try:
            self.wfile.write(body[: 2**14] if fault == "cut" else body)
        except ConnectionError:
            return

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Replaces the whole catalogue by one data set, `toy`, that this server holds."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.paths, server.faults = [], [], {}
    server.url = f"http://127.0.0.1:{server.server_port}/"
    thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
    thread.start()
    first, second = CONTENT.values()
    git_id = hashlib.sha1(b"blob 100000\0" + second).hexdigest()
    files = (
        catalog.DataFile(FIRST, FIRST, len(first), f"sha256:{hashlib.sha256(first).hexdigest()}"),
        catalog.DataFile(SECOND, SECOND, None, f"git:{git_id}"),
    )
    for name in list(catalog.DATASETS):
        monkeypatch.delitem(catalog.DATASETS, name)
    toy = catalog.Dataset("toy", "toy", "A toy", "Us", "Research only.", server.url, True)
    monkeypatch.setitem(catalog.DATASETS, "toy", toy)
    monkeypatch.setattr(catalog, "_registry", lambda: {"toy": files})
    server.pauses = []
    clock = SimpleNamespace(sleep=server.pauses.append, time=lambda: 1000.0)
    monkeypatch.setattr(download, "time", clock)
    monkeypatch.setenv("JOINTCONN_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("JOINTCONN_OFFLINE")
    yield server
    server.shutdown()
    server.server_close()
    thread.join()


def fetched():
    folder = locate("toy")
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def assert_nothing_looks_whole():
    assert not (catalog.data_home() / "toy").exists()
    with pytest.raises(DataUnavailable, match="jointconn fetch toy"):
        locate("toy")


def test_the_command_shows_the_terms_and_downloads_once(server, capsys):
    assert main(["fetch", "toy", "--accept-terms"]) == 0
    output = capsys.readouterr()
    assert "Research only." in output.err
    assert output.out.strip() == str(locate("toy"))
    assert fetched() == CONTENT
    assert main(["fetch", "toy"]) == 0
    assert len(server.requests) == 2


def test_nothing_is_requested_before_the_terms_are_accepted(server, capsys):
    assert main(["fetch", "toy", "--quiet"]) == 2
    error = capsys.readouterr().err
    assert "Research only." in error
    assert "--accept-terms" in error
    assert server.requests == []


@pytest.mark.parametrize(("answer", "code"), [("y\n", 0), ("\n", 2), ("no\n", 2)])
def test_a_terminal_is_asked(server, monkeypatch, answer, code):
    keyboard = io.StringIO(answer)
    keyboard.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", keyboard)
    assert main(["fetch", "toy"]) == code
    assert terms.accepted(catalog.DATASETS["toy"]) == (code == 0)


@pytest.mark.parametrize("name", CONTENT)
def test_a_cut_transfer_resumes_for_as_long_as_it_advances(server, name):
    server.faults[name] = ["cut"] * 6
    fetch("toy", accept_terms=True)
    assert fetched() == CONTENT
    ranges = [wanted for file, wanted in server.requests if file == name]
    assert ranges == [None, *(f"bytes={i * 2**14}-" for i in range(1, 7))]


@pytest.mark.parametrize("name", CONTENT)
@pytest.mark.parametrize(
    "faults", [[503, 429], ["corrupt"], ["cut", "ignore range"], ["cut", 416], ["too long"]]
)
def test_passing_faults_are_retried(server, name, faults):
    server.faults[name] = list(faults)
    fetch("toy", accept_terms=True)
    assert fetched() == CONTENT


@pytest.mark.parametrize(
    ("faults", "message"),
    [(["corrupt"] * 9, "checksum"), (["cut"] + [503] * 9, "503"), ([404], "404")],
)
def test_a_failure_leaves_nothing_whole_and_the_next_run_continues(server, faults, message):
    server.faults[SECOND] = list(faults)
    with pytest.raises(DataUnavailable, match=message):
        fetch("toy", accept_terms=True)
    assert_nothing_looks_whole()
    server.faults.clear()
    server.requests.clear()
    fetch("toy")
    assert fetched() == CONTENT
    assert server.requests == [(SECOND, "bytes=16384-" if "cut" in faults else None)]


NOON, LATER = "Mon, 01 Jan 2024 12:00:00 GMT", "Mon, 01 Jan 2024 12:01:30 GMT"


@pytest.mark.parametrize(
    ("faults", "pauses"),
    [
        ([(429, {"Retry-After": "20"})], [20]),
        ([(503, {"Retry-After": LATER, "Date": NOON})], [90]),
        ([(403, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "1300"})], [300]),
        ([(429, {"Retry-After": "soon"}), (429, {"Retry-After": "0"})], [1, 2]),
        ([429] * 8, [1, 2, 4, 8, 16, 32, 64, 128]),
    ],
)
def test_a_rate_limit_is_waited_out(server, capsys, faults, pauses):
    server.faults[SECOND] = list(faults)
    fetch("toy", accept_terms=True)
    assert fetched() == CONTENT
    assert server.pauses == pauses
    assert f"Waiting {pauses[0]} s" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("faults", "waited", "advice"),
    [([429] * 99, 511, "in an hour"), ([(429, {"Retry-After": "7200"})], 0, "in 120 minutes")],
)
def test_a_rate_limit_that_lasts_ends_in_advice_and_loses_nothing(server, faults, waited, advice):
    server.faults[SECOND] = list(faults)
    with pytest.raises(DataUnavailable, match=f"limits the rate.*{advice}.*--from FOLDER"):
        fetch("toy", accept_terms=True)
    assert sum(server.pauses) == waited
    server.faults.clear()
    server.requests.clear()
    fetch("toy")
    assert server.requests == [(SECOND, None)]


def test_a_file_damaged_later_is_noticed_and_mended(server):
    folder = fetch("toy", accept_terms=True)
    (folder / FIRST).write_bytes(b"cut")
    with pytest.raises(DataUnavailable, match="incomplete"):
        locate("toy")
    fetch("toy")
    assert fetched() == CONTENT


def test_offline_and_mirror(server, monkeypatch):
    monkeypatch.setenv("JOINTCONN_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="JOINTCONN_OFFLINE"):
        fetch("toy", accept_terms=True)
    assert server.requests == []
    monkeypatch.setenv("JOINTCONN_MIRROR", server.url + "mirror")
    fetch("toy", accept_terms=True)
    assert server.paths == ["/mirror/toy/a%20b/first.bin", "/mirror/toy/second.bin"]


def test_a_data_set_without_a_url_asks_for_a_folder(server, monkeypatch):
    monkeypatch.setitem(
        catalog.DATASETS, "toy", dataclasses.replace(catalog.DATASETS["toy"], url=None)
    )
    with pytest.raises(DataUnavailable, match="--from FOLDER"):
        fetch("toy", accept_terms=True)


@pytest.fixture
def copy(tmp_path):
    """A local copy with one loose file, and one in an archive that also holds a stray name."""
    folder = tmp_path / "copy" / "toy"
    folder.mkdir(parents=True)
    (folder / SECOND).write_bytes(CONTENT[SECOND])
    with tarfile.open(folder / "toy.tar.gz", "w:gz") as archive:
        for name in ("../stray", FIRST):
            member = tarfile.TarInfo(name)
            member.size = len(CONTENT[FIRST])
            archive.addfile(member, io.BytesIO(CONTENT[FIRST]))
    return folder


def test_from_a_local_copy_needs_no_network(server, copy, tmp_path):
    assert main(["fetch", "toy", "--accept-terms", "--from", str(copy.parent)]) == 0
    assert fetched() == CONTENT
    assert server.requests == []
    assert not list(tmp_path.rglob("stray"))


@pytest.mark.parametrize(
    ("file", "keep", "message"),
    [(SECOND, 99, "wrong checksum"), ("toy.tar.gz", 150_000, "cut"), (SECOND, None, SECOND)],
)
def test_a_bad_local_copy_is_named(server, copy, file, keep, message):
    content = (copy / file).read_bytes()
    (copy / file).unlink()
    if keep:
        (copy / file).write_bytes(content[:keep])
    with pytest.raises(DataUnavailable, match=message):
        fetch("toy", accept_terms=True, source=copy.parent)
    assert_nothing_looks_whole()
