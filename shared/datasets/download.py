"""One verified download over HTTP, with resume, retry and patience for a rate limit."""

import time
from collections.abc import Callable
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from shared.datasets.catalog import DataFile, DataUnavailable

ATTEMPTS = 5
FIRST_PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30.0
# A rate limit that names no time is waited out in pauses that double, up to 8.5 minutes in all.
MOST_WAITS = 9
LONGEST_WAIT_SECONDS = 900.0  # in all, for one file
_SIZE_IF_UNKNOWN = 2**27
_WORTH_RETRYING = (408, 500, 502, 503, 504)


class _TryAgain(Exception):
    """A failure that the next attempt may not meet."""


class _RateLimited(Exception):
    """The server wants fewer requests, and none for `seconds`."""

    def __init__(self, status: int, seconds: float) -> None:
        self.status, self.seconds = status, seconds


def download(
    session: requests.Session,
    url: str,
    file: DataFile,
    target: Path,
    on_progress: Callable[[int], None],
    on_wait: Callable[[float], None] = lambda seconds: None,
) -> None:
    """Fetch `url` to `target`, which appears only once its checksum is right.

    Bytes received so far stay in `target.part`, and the next attempt or run continues from them.
    `on_progress` gets the number of bytes held, and `on_wait` the length of a pause for a rate
    limit.
    """
    partial = target.with_name(target.name + ".part")
    partial.parent.mkdir(parents=True, exist_ok=True)
    failures, most_held, reason = 0, _size(partial), ""
    waits: list[float] = []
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
        except _RateLimited as limit:
            pause = max(limit.seconds, FIRST_PAUSE_SECONDS * 2 ** len(waits))
            if len(waits) == MOST_WAITS or sum(waits) + pause > LONGEST_WAIT_SECONDS:
                raise DataUnavailable(_limit_advice(url, limit, sum(waits))) from None
            waits.append(pause)
            on_wait(pause)
            time.sleep(pause)
            continue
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
        asked = _seconds_asked(response)
        if status == 429 or (asked is not None and status in (403, *_WORTH_RETRYING)):
            raise _RateLimited(status, asked or 0.0)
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


def _seconds_asked(response: requests.Response) -> float | None:
    """How long the server says to wait: in `Retry-After`, or in GitHub's headers for a quota."""
    headers = response.headers
    wait, reset = headers.get("Retry-After", "").strip(), headers.get("X-RateLimit-Reset", "")
    if wait.isdecimal():
        return float(wait)
    until = _timestamp(wait)
    if until is None and headers.get("X-RateLimit-Remaining") == "0" and reset.isdecimal():
        until = float(reset)
    if until is None:
        return None
    # The server's own clock, since this machine's may be off.
    now = _timestamp(headers.get("Date", "")) or time.time()
    return max(until - now, 0.0)


def _timestamp(date: str) -> float | None:
    try:
        moment = parsedate_to_datetime(date)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _limit_advice(url: str, limit: _RateLimited, waited: float) -> str:
    lasting = f" and still does after {waited:.0f} seconds" if waited else ""
    when = "in an hour"
    if limit.seconds > 60:
        when = f"in {limit.seconds / 60:.0f} minutes, as it asks"
    return (
        f"Could not download {url}: the server limits the rate of requests (it answered "
        f"{limit.status}){lasting}. The files received so far are kept. Run the same command "
        f"again {when}. Machines behind one address, as on a cluster, share the limit: fetch on "
        "another network and use --from FOLDER, or set JOINTCONN_MIRROR."
    )


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
