"""Find the series among a user's files, and ask where there are alternatives. Nothing is parsed."""

import filecmp
import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from shared.errors import DataWarning, InputError, listing
from shared.series.filenames import SeriesFile, describe_files
from shared.series.formats.kinds import NEED_ATLAS, format_of, stem_of, suffix_of
from shared.series.formats.recording import ReadOptions, matches, natural_key
from shared.series.pipelines import all_pipelines, pipeline_of
from shared.series.vocabulary import names_other_data
from shared.shell import quote

LeftOut = dict[Path, str]  # the reason for each file

_MOST_CHOICES = 60  # XCP-D alone writes some 15 atlases for each task
_AS_A_TABLE = "also there as a table; --select takes this one"
AN_OPTION = "given as an option"
_NOT_BOLD = re.compile(r"mask|boldref|sbref|T[12]w|dseg|probseg|atlas$|_epi$", re.IGNORECASE)


def find_files(
    inputs: Sequence[Path], select: Sequence[str], options: ReadOptions, taken: Collection[Path]
) -> tuple[list[SeriesFile], LeftOut]:
    """The files that may be series, and why the others are not. `taken` have another use."""
    found = _collect(inputs)
    left: LeftOut = {}
    taken = {path.resolve() for path in taken}
    files = _sift(found, left, lambda file: file.path.resolve() in taken and AN_OPTION)
    files = _sift(files, left, lambda file: not file.named and _wrong_format(file, options))
    if select:
        usable = files
        files = _sift(files, left, lambda file: not _selected(file, select) and "not selected")
        if usable and not files:
            raise InputError(
                f"No file matches {' and '.join(f'--select {quote(text)}' for text in select)}. "
                f"There are: {listing((file.relative for file in usable), 4)}."
            )
    asked_for = files if select else [file for file in files if file.named]
    files = _sift(files, left, lambda file: _side_file(file, options.matrices)) or asked_for
    files = _prefer_tables(describe_files(files), left)
    if any(file.pipeline for file in files):
        reason = "not named like the pipeline's series"
        others = [file for file in files if not (file.pipeline or file.named or select)]
        left |= {file.path: reason for file in others}
        dropped = {file.path for file in others}
        files = [file for file in files if file.path not in dropped]
    if not files:
        reasons = Counter(left.values()).most_common()
        aside = f" Left aside: {listing(f'{n} {why}' for why, n in reasons)}." if reasons else ""
        raise InputError(
            f"No series were found in {listing(inputs)}.{aside} Series are .1D, .netts, .csv, "
            ".tsv, .txt, .xlsx, .npy, .npz, .mat, .h5, .RData, .rds or .ptseries.nii files, or "
            "NIfTI and .dtseries.nii images with --atlas."
        )
    for file in files:
        left.pop(file.path, None)
    return files, left


def _prefer_tables(files: list[SeriesFile], left: LeftOut) -> list[SeriesFile]:
    """XCP-D writes each run as CIFTI and as a table, and users export tables beside such files."""

    def is_packed(file: SeriesFile) -> bool:
        own_format = suffix_of(file.path) in pipeline_of(file.path).suffixes
        return own_format or format_of(file.path) in ("ptseries", "pconn", "hdf5")

    packed = {file.path for file in files if is_packed(file)}
    tabled = {(x.subject, x.session, x.run) for x in files if x.path not in packed}

    def reason(file: SeriesFile) -> str | None:
        repeated = file.path in packed and (file.subject, file.session, file.run) in tabled
        return _AS_A_TABLE if repeated and not file.named else None

    return _sift(files, left, reason)


def drop_repeats(files: Sequence[SeriesFile], left: LeftOut) -> list[SeriesFile]:
    """Leave out what a pipeline wrote twice."""
    files_of = defaultdict(list)
    for file in files:
        files_of[file.subject].append(file)
    first: dict[tuple[str, ...], SeriesFile] = {}

    def reason(file: SeriesFile) -> str | None:
        others = [other for other in files_of[file.subject] if other is not file]
        if not file.pipeline or not others:
            return None
        if repeated := pipeline_of(file.path).repeats(file, others):
            return repeated
        other = first.setdefault((file.subject, file.path.name, file.session, file.run), file)
        if other is not file and filecmp.cmp(other.path, file.path, shallow=False):
            return "a copy of a file in another folder"
        return None

    return _sift(files, left, reason)


def refuse_alternatives(files_of: dict[str, list[SeriesFile]]) -> None:
    """Ask which version to use if subjects differ in it, or if one subject has several."""
    files = [file for own in files_of.values() for file in own]
    if len({file.version for file in files}) > 1:
        by_hand = all(file.named and not file.pipeline for file in files)
        if not by_hand or any(map(_collide, files_of.values())):
            _ask(files, lambda file: file.version)
        examples = listing({file.version: file.relative for file in files}.values(), 4)
        message = f"By their names, these files differ in task, atlas or preprocessing: {examples}."
        warnings.warn(message, DataWarning, stacklevel=2)
    for own in files_of.values():
        if len({file.pattern.casefold() for file in own}) > 1 and _collide(own):
            _ask(files, lambda file: file.pattern)
        if _collide(own):
            _ask(files, lambda file: tuple(x for x in file.folders if file.subject not in x))


def _collide(files: Sequence[SeriesFile]) -> bool:
    return len({(file.session, file.run) for file in files}) < len(files)


def _ask(files: Sequence[SeriesFile], kind_of: Callable[[SeriesFile], object]) -> None:
    kinds = defaultdict(list)
    for file in files:
        kinds[kind_of(file)].append(file)
    if len(kinds) == 1:
        raise InputError(
            "Several files seem to be the same run of the same subject, among "
            f"{listing((file.relative for file in files), 4)}. Choose with --select, or put "
            "run-1, run-2 and so on in their names."
        )
    lines = []
    for own in sorted(kinds.values(), key=len, reverse=True):
        meanings = pipeline_of(own[0].path).meanings
        facts = [f"{len(own)} files" if len(own) > 1 else "1 file"]
        facts += [meanings[word] for word in own[0].version if word in meanings]
        lines.append(f"  --select {quote(_pattern_for(own, files))}   ({', '.join(facts)})")
        if len(lines) == _MOST_CHOICES:
            lines.append(f"  or one of {len(kinds) - _MOST_CHOICES} more like these")
            break
    raise InputError(
        "\n".join(["The input holds alternatives that must not be mixed. Add one of:", *lines])
    )


def _pattern_for(own: Sequence[SeriesFile], files: Sequence[SeriesFile]) -> str:
    """A --select pattern that takes these files and, if any can, none of the others."""
    first, names = own[0], [file.path.name for file in own]
    start, end = _shared_start(names), _shared_start([name[::-1] for name in names])[::-1]
    name_patterns = [first.pattern, names[0] if len(set(names)) == 1 else f"{start}*{end}"]
    parts = first.relative.split("/")[:-1]
    folders = [*parts, *("/".join(parts[i:j]) for j in range(len(parts) + 1) for i in range(j - 1))]
    candidates = [
        *name_patterns,
        *(f"*{word}*" for word in first.version),
        *(f"{folder}/*" for folder in folders),
        *(f"{folder}/*{name.lstrip('*')}" for folder in folders for name in name_patterns),
    ]
    wanted = {file.path for file in own}
    others = [file for file in files if file.path not in wanted]
    candidates += [f"not:{text}" for text in dict.fromkeys(file.pattern for file in others[:50])]
    mistakes = {}
    for text in candidates:
        mistakes[text] = len(wanted ^ {file.path for file in files if _selected(file, [text])})
        if not mistakes[text]:
            break
    return min(mistakes, key=mistakes.__getitem__)


def _shared_start(names: Sequence[str]) -> str:
    columns = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in columns)


def _selected(file: SeriesFile, select: Sequence[str]) -> bool:
    def fits(text: str) -> bool:
        if negated := re.fullmatch(r"(?:!|not:)(.*)", text):  # bash acts on ! in double quotes
            return not fits(negated[1])
        if "/" in text:
            return matches(file.relative, [text, f"*/{text}"])
        return matches(file.path.name, [text])

    return all(map(fits, select))


def _sift(
    files: Sequence[SeriesFile], left: LeftOut, reason_of: Callable[[SeriesFile], object]
) -> list[SeriesFile]:
    kept = []
    for file in files:
        if reason := reason_of(file):
            left[file.path] = str(reason)
        else:
            kept.append(file)
    return kept


def _wrong_format(file: SeriesFile, options: ReadOptions) -> str | None:
    kind = format_of(file.path)
    if "*" in file.path.name:
        return "a placeholder for a missing run"
    if suffix_of(file.path) in pipeline_of(file.path).suffixes:
        kind = "table"
    if kind == "pconn" and options.matrices:
        return None
    if kind in (None, "pickle", "dscalar", "pscalar", "dlabel", "plabel", "dconn", "pconn"):
        return "not in a format for series"
    if options.atlas is None:
        return "an image, which needs --atlas" if kind in NEED_ATLAS else None
    if kind not in NEED_ATLAS:
        return "not an image"
    on_surface = format_of(options.atlas) == "dlabel"
    return (
        None if on_surface == (kind == "dtseries") else "not of the atlas's kind (CIFTI or NIfTI)"
    )


def _side_file(file: SeriesFile, matrices: bool) -> str | None:
    stem = stem_of(file.path)
    # What a BIDS name holds is in its suffix: T1w in space-T1w says only where it lies.
    telling = "" if stem.endswith("_bold") else re.sub(r"(space|task|acq)-[^_]+", "", stem)
    other = (
        (format_of(file.path) == "image" and _NOT_BOLD.search(telling))
        or names_other_data(stem, matrices)
        or any(pipeline.is_other_file(file.path, matrices) for pipeline in all_pipelines())
    )
    wanted = "matrix" if matrices else "series"
    return f"not a {wanted}, by its name" if other else None


def _collect(inputs: Sequence[Path]) -> list[SeriesFile]:
    """Every file among the inputs, once."""
    named: set[Path] = set()
    paths: dict[str, Path] = {}
    for given in inputs:
        if not given.exists():
            raise InputError(
                f"{given} does not exist. Check the path"
                + ("; for a pattern, give the folder and --select." if "*" in str(given) else ".")
            )
        inside = sorted(_walk(given), key=_path_order) if given.is_dir() else [given]
        for path in inside:
            paths.setdefault(os.path.abspath(path), path)
        if not given.is_dir():
            named.add(given)
    places = [os.path.abspath(path if path.is_dir() else path.parent) for path in inputs]
    try:
        root = os.path.commonpath(places)
        relative = {place: os.path.relpath(place, root) for place in paths}
    except ValueError:  # on different drives
        relative = {place: place for place in paths}
    return [
        SeriesFile(path, Path(relative[place]).as_posix(), path in named)
        for place, path in paths.items()
    ]


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be searched: {error.strerror}.")

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        place = os.path.realpath(parent)
        earlier_result = {"result.npz", "edges.tsv"} <= set(names)
        if place in visited or earlier_result:
            folders.clear()
            continue
        visited.add(place)
        folders[:] = sorted(filter(_is_visible, folders))
        yield from (Path(parent, name) for name in sorted(names) if _is_visible(name))


def _path_order(path: Path) -> list[list[object]]:
    return [natural_key(part) for part in path.parts]


def _is_visible(name: str) -> bool:
    return not name.startswith((".", "~$", "__MACOSX"))
