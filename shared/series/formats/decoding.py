"""From a file to text: compression, size limits and encodings."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from shared.errors import InputError
from shared.memory import require_memory
from shared.series import limits

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CHUNK = 2**24
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " ")
# What another code page looks like when it is read as Western European.
_GARBLED = re.compile(
    r"[^\x00-\x7f]{3}|(?<![A-Za-z])[\xbf-\xff][^\x00-\x7f](?![A-Za-z])|[\x80-\x9f]|[a-z][À-ÞŽŠŒŸ]"
    r"|[A-Za-z][¡-¬¯±¶³¹¼-¿ƒ†‡‰„\xb8\u02c6\u02dc\u201a\u2039\u203a][A-Za-z]"
)
_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def text_encoding(name: str | None) -> Iterator[None]:
    """Within this block, text that is not Unicode is read in this encoding, such as "gbk"."""
    try:
        b"a".decode(name or "ascii", errors="ignore")
    except LookupError:
        raise InputError(
            f"--encoding {name} is not known. Common ones are gbk, big5, shift_jis, euc_kr, "
            "cp1250 and cp1251."
        ) from None
    token = _encoding.set(name or _encoding.get())
    try:
        yield
    finally:
        _encoding.reset(token)


def require_file(path: Path) -> None:
    """Refuse a path that is not a file with something in it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, where a file is needed.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path} is empty.")


@contextmanager
def opening(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a file that it cannot read into one InputError."""
    require_file(path)
    limits.check_file_size(path.stat().st_size, str(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and classes that hold no series
            yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: permission denied.") from error
    except MemoryError as error:
        raise InputError(f"{path} states a size that does not fit in memory.") from error
    except Exception as error:
        cause = str(error).rstrip(".")
        raise InputError(
            f"{path} cannot be read as {kind} ({cause}). Check that it is one, and is complete."
        ) from error


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's contents, unpacked if it is compressed, and never more than `limit` bytes."""
    require_file(path)
    limits.check_file_size(path.stat().st_size, str(path), limit)
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            unpack = next((way for mark, way in _UNPACKERS.items() if start.startswith(mark)), None)
            if unpack is None:
                return file.read()
            chunks: list[bytes] = []
            with unpack(file) as unpacked:
                while chunk := unpacked.read(_CHUNK):
                    chunks.append(chunk)
                    limits.check_file_size(sum(map(len, chunks)), str(path), limit)
            return b"".join(chunks)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"it is cut short or damaged ({error})"
        raise InputError(f"{path} cannot be read: {cause}.") from error


def read_text(path: Path) -> str:
    """A text file as people save it, with plain line ends and spaces."""
    data = read_bytes(path, limits.MAX_TEXT_BYTES)
    require_memory(12 * len(data), f"Reading {path}")  # each cell becomes a Python string
    text = _decode(data, path).rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, 2**12) or "\x00" in text:
        raise InputError(f"{path} is not a text table: it holds binary data.")
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    return plain_text(text)


def plain_text(text: str) -> str:
    """Text without invisible characters, and with one spelling of each accent."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE | _SPACES)


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or b"\x00" in data:
            raise InputError(f"{path} is not a text table: it holds binary data.") from error
    if stated := _encoding.get():
        try:
            return data.decode(stated)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path} is not in the encoding {stated} (see line {line}). Pass another "
                "--encoding, or save it as UTF-8."
            ) from error
    text = data.decode("cp1252", errors="replace").replace("\ufffd", "\x81")
    garbled = _GARBLED.search(text) or re.search(r"[ÂÃ][\xa0-\xbf]", text)  # the second is UTF-8
    if garbled:
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(
            f"{path} is neither UTF-8 nor Latin-1 throughout (see line {line}), and its encoding "
            "cannot be told. Name it with --encoding (such as gbk, shift_jis or cp1251), or save "
            "it as UTF-8."
        )
    return text
