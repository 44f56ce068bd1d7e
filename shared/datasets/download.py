"""One verified download over HTTP, with resume and retry."""

import time
from collections.abc import Callable
from pathlib import Path

import requests

from shared.datasets.catalog import DataFile, DataUnavailable

ATTEMPTS = 5
FIRST_PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30.0
_SIZE_IF_UNKNOWN = 2**27
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)


class _TryAgain(Exception):
    """A failure that the next attempt may not meet."""


def download(
    session: requests.Session,
    url: str,
    file: DataFile,
    target: Path,
    on_progress: Callable[[int], None],
) -> None:
    """Fetch `url` to `target`, which appears only once its checksum is right.

    Bytes received so far stay in `target.part`, and the next attempt or run continues from them.
    `on_progress` gets the number of bytes held.
    """
    partial = target.with_name(target.name + ".part")
    partial.parent.mkdir(parents=True, exist_ok=True)
    failures, most_held, reason = 0, _size(partial), ""
    while failures < ATTEMPTS:
        try:
            if not file.matches(partial):
                _receive(session, url, partial, file.size or _SIZE_IF_UNKNOWN, on_progress)
            if file.matches(partial):
                partial.replace(target)
                return
            if file.size is None or _size(partial) >= file.size:
                partial.unlink()
                raise _TryAgain("its checksum is wrong")
            raise _TryAgain("the transfer was cut short")
        except _TryAgain as error:
            reason = str(error)
        except requests.RequestException as error:
            reason = f"the connection failed ({type(error).__name__})"
        if _size(partial) > most_held:  # a poor connection that still advances is worth keeping
            most_held = _size(partial)
            continue
        failures += 1
        if failures < ATTEMPTS:
            time.sleep(FIRST_PAUSE_SECONDS * 2 ** (failures - 1))
    raise DataUnavailable(
        f"Could not download {url} in {ATTEMPTS} attempts: {reason}. Run the command again to "
        "continue, or take a local copy with --from FOLDER."
    )


def _receive(
    session: requests.Session,
    url: str,
    partial: Path,
    largest: int,
    on_progress: Callable[[int], None],
) -> None:
    held = _size(partial)
    # Uncompressed, so that byte ranges count the bytes of the file itself.
    headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={held}-"} if held else {})}
    with session.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
        status = response.status_code
        if status == 416 and held:
            partial.unlink()
            raise _TryAgain("the part already downloaded does not belong to it")
        if status in _WORTH_RETRYING:
            raise _TryAgain(f"the server answered {status}")
        if status not in (200, 206):
            raise DataUnavailable(
                f"Could not download {url}: the server answered {status}. "
                "Take a local copy with --from FOLDER."
            )
        with partial.open("ab" if status == 206 else "wb") as output:
            for chunk in response.iter_content(2**14):
                output.write(chunk)
                on_progress(output.tell())
                if output.tell() > largest:
                    return


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
