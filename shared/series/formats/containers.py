"""Series among the named objects of a NumPy, MATLAB or R file, or a workbook's sheets."""

import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError, listing
from shared.series import limits
from shared.series.checks import looks_like_connectivity
from shared.series.formats.arrays import Labelled, array_recordings
from shared.series.formats.cells import Grid, cell_text
from shared.series.formats.columns import role_of
from shared.series.formats.decoding import opening
from shared.series.formats.header import NoNumbers, Table
from shared.series.formats.recording import ReadOptions, Recording, matches, natural_key
from shared.series.formats.sidecars import stated_number
from shared.series.formats.tables import grid_recordings, table_recordings
from shared.series.vocabulary import is_run_label, names_other_data, processing_words
from shared.shell import quote

_PLACEHOLDER = re.compile(r"(arr_|sheet ?|tabelle|feuil|hoja)\d+", re.IGNORECASE)
_TR_NAMES = ("RepetitionTime", "repetition_time", "TR", "tr", "t_r")


def load_numpy(path: Path) -> dict[str, Any]:
    """The arrays of a .npy or .npz file. Nothing is unpickled."""
    with opening(path, "a NumPy file"), path.open("rb") as file:
        if zipfile.is_zipfile(file):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            limits.check_file_size(unpacked, str(path))
        file.seek(0)
        if not file.read(6).startswith((b"\x93NUMPY", b"PK")):
            raise ValueError("it does not start like one, and pickles are never loaded.")
        file.seek(0)
        try:
            loaded = np.load(file, allow_pickle=False)
            return {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise InputError(
                f"{path} holds Python objects, and loading those (pickle) can run code. Save one "
                "array per subject, np.savez(path, **dict(zip(ids, arrays))), and names as "
                "np.array(names, dtype=str)."
            ) from error


def object_recordings(
    objects: Mapping[str, Any], path: Path, options: ReadOptions
) -> list[Recording]:
    """The runs among a file's objects: arrays, tables, and lists or dicts of them."""
    flat = dict(flatten(objects))
    found = {key: value for key, value in flat.items() if _is_table(value)}
    if options.variable is not None and set(flat) != {""}:
        pattern = [options.variable, f"{options.variable}/*"]
        chosen = {key: value for key, value in found.items() if matches(key, pattern)}
        if not chosen:
            raise InputError(
                f"{path} has no table that matches --variable {quote(options.variable)}. It has: "
                f"{listing(found) or 'none'}."
            )
    else:
        chosen = {
            key: value for key, value in found.items() if _is_wanted(key, value, options)
        } or found
    if not chosen:
        shapes = [f"{key} {getattr(value, 'shape', '')}".strip() for key, value in flat.items()]
        raise InputError(
            f"{path} holds no table of real numbers (time, regions). It has: "
            f"{listing(shapes) or 'nothing'}."
        )
    region_names, subject_ids = (_vector(flat, role) for role in ("region", "subject"))
    read: dict[str, list[Recording]] = {}
    for key in sorted(chosen, key=natural_key):
        source = f"{path} ({key})" if len(found) > 1 else str(path)
        try:
            read[key] = _read(chosen[key], source, options, region_names, subject_ids)
        except NoNumbers:
            if len(chosen) == 1 or (not read and key == max(chosen, key=natural_key)):
                raise
        except InputError as error:
            if len(chosen) == 1 or options.variable:
                raise
            advice = f"If that is not a series, choose among {listing(chosen)} with --variable."
            raise InputError(f"{error}\n{advice}") from error
        else:
            read[key] = [item.stating(tr=_stated_tr(flat, key)) for item in read[key]]
    recordings = _combine(read, path, options, subject_ids)
    if unused := [key for key in found if key not in read]:
        return [item.noting(f"not used: {listing(unused)}") for item in recordings]
    return recordings


def _stated_tr(flat: Mapping[str, Any], key: str) -> float | None:
    """The repetition time that is stored with a table, beside it, or at the top of the file."""
    folder = key[: key.rfind("/") + 1]
    names = [f"{place}{name}" for place in (f"{key}@", folder, "") for name in _TR_NAMES]
    return next(filter(None, (stated_number(flat, name) for name in names)), None)


def flatten(value: Any, key: str = "") -> list[tuple[str, Any]]:
    """Leaves under keys such as study/subjects/#3, where # marks a position."""
    if isinstance(value, Mapping):
        children = [(str(name), child) for name, child in value.items()]
    elif isinstance(value, list) and not all(isinstance(child, str) for child in value):
        children = [(f"#{number}", child) for number, child in enumerate(value, 1)]
    else:
        return [(key, value)]
    prefix = f"{key}/" if key else ""
    return [leaf for name, child in children for leaf in flatten(child, prefix + name)]


def _is_table(value: Any) -> bool:
    if isinstance(value, Grid | Table | Labelled):
        return True
    if not isinstance(value, np.ndarray):
        return False
    if value.dtype.names:
        return value.ndim == 1
    return value.dtype.kind in "fiu" and sum(size > 1 for size in value.shape) >= 2


def _is_wanted(key: str, value: Any, options: ReadOptions) -> bool:
    array = value.values if isinstance(value, Labelled) else value
    square = isinstance(array, np.ndarray) and array.ndim == 2 and looks_like_connectivity(array)
    if isinstance(value, Grid) and len(value.rows) < 3:
        return False
    if options.matrices:
        return square or getattr(array, "ndim", 0) != 2
    return not square and not names_other_data(key.rpartition("/")[2])


def _vector(flat: Mapping[str, Any], role: str) -> tuple[str, ...] | None:
    """The regions' names or the subjects' ids, where the file has them beside its arrays."""
    for key, value in flat.items():
        name = key.rpartition("/")[2]
        if role in (role_of(name), role_of(name.removesuffix("s"))) and not _is_table(value):
            array = np.ravel(value)
            # Numbers under "labels" are more often diagnoses than atlas codes.
            kinds = "US" if role == "region" else "USiuf"
            if array.dtype.kind in kinds and len(array) > 1:
                texts = array.astype(str) if array.dtype.kind == "S" else array
                labels = tuple(cell_text(item).strip() for item in texts.tolist())
                if len(set(labels)) == len(labels):
                    return labels
    return None


def _read(
    value: Any,
    source: str,
    options: ReadOptions,
    region_names: tuple[str, ...] | None,
    subject_ids: tuple[str, ...] | None,
) -> list[Recording]:
    if isinstance(value, Grid):
        return grid_recordings(value, options)
    if isinstance(value, np.ndarray) and value.dtype.names:
        cells = [tuple(map(cell_text, value[name].tolist())) for name in value.dtype.names]
        value = Table(source, list(value.dtype.names), cells, list(range(1, len(value) + 1)))
    if isinstance(value, Table):
        return table_recordings(replace(value, source=source), options)
    array = value if isinstance(value, Labelled) else Labelled(value, (None,) * value.ndim)
    return array_recordings(array, source, options, region_names, subject_ids)


def _combine(
    read: dict[str, list[Recording]],
    path: Path,
    options: ReadOptions,
    subject_ids: tuple[str, ...] | None,
) -> list[Recording]:
    """Several tables are subjects or runs if they are alike, and else alternatives."""
    if len(read) == 1:
        return next(iter(read.values()))
    split = [key.split("/") for key in read]
    shared = set(split[0]).intersection(*split)
    own = {key: [part for part in key.split("/") if part not in shared] for key in read}
    firsts = [recordings[0] for recordings in read.values()]
    alike = (
        len({len(parts) for parts in own.values()}) == 1
        and len({processing_words(key) for key in read}) == 1
        and (
            all(item.names for item in firsts)
            or len({item.values.shape[1] for item in firsts}) == 1
        )
        and not any(item.positional for item in firsts)
        and all(is_run_label(x) or x[0] == "#" for parts in own.values() for x in parts[1:])
    )
    if not alike and not (options.variable and all(re.search(r"\d", key) for key in read)):
        roots = dict.fromkeys(re.sub(r"#?\d+", "*", key) for key in read)
        choices = list(roots) if len(roots) > 1 else list(read)
        lines = [f"  --variable {quote(choice)}" for choice in choices[:12]]
        shapes = listing(
            (f"{key} {item.values.shape}" for key, item in zip(read, firsts, strict=True)), 4
        )
        question = f"{path} holds tables of different kinds: {shapes}. Choose with one of:"
        raise InputError("\n".join([question, *lines]))
    combined = []
    heads = list(dict.fromkeys(parts[0] for parts in own.values()))
    for key, recordings in read.items():
        head, *rest = own[key]
        for item in recordings:
            if item.subject is not None:  # the table names its own subjects
                combined.append(item)
            elif is_run_label(head):
                run = "_".join(filter(None, [*own[key], item.run]))
                combined.append(replace(item, run=run, session=_session(own[key]) or item.session))
            else:
                positional = head[0] == "#" or bool(_PLACEHOLDER.fullmatch(head))
                label = head.lstrip("#")
                if positional and subject_ids and len(subject_ids) == len(heads):
                    label, positional = subject_ids[heads.index(head)], False
                run = "_".join(filter(None, [*rest, item.run])).replace("#", "")
                item = replace(item, run=run, session=_session(rest) or item.session)
                combined.append(replace(item, subject=label, positional=positional))
    return combined


def _session(parts: list[str]) -> str:
    found = (re.fullmatch(r"(?:session|sess|ses|visit)[-_. ]?(\w+)", x, re.I) for x in parts)
    return next((match[1] for match in found if match), "")
