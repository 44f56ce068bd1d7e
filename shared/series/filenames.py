"""What paths say: a file's format, and its subject, session, run and version."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from shared.series.vocabulary import is_processing, names_people, processing_words, words

_FORMATS = {
    "table": ".1d .csv .tsv .txt .dat .xlsx .xlsm",
    "numpy": ".npy .npz",
    "matlab": ".mat",
    "r": ".rdata .rda .rds",
    "image": ".nii",
    "pickle": ".pkl .pickle .joblib .pt",
}
_FORMAT_OF = {suffix: kind for kind, suffixes in _FORMATS.items() for suffix in suffixes.split()}

# Each has the subject, and may have the version, in a group of that name.
_PIPELINES = {
    "Athena": r"(?P<version>sf?nwmrda)(?P<subject>\d+)_session_\d+_rest_\d+_(?P<atlas>.+)_TCs",
    "ABIDE": r"(?P<subject>.+_\d{7})_rois_(?P<atlas>.+)",
    "DPABI": r"(?P<version>ROISignals|ROICorrelation(_FisherZ)?)_(?P<subject>.+)",
    "CONN": r"(?P<version>d?ROI)_(?P<subject>Subject\d+)(_Session\d+|_(?P<atlas>Condition\d+))?",
    "FSL": r"dr_stage1_(?P<subject>subject\d+)",
    "BIDS": (
        r"(?P<subject>sub-[^\W_]+)_(.*_)?(atlas|seg|desc|space)-.*"
        r"_(timeseries|bold|relmat|conmat)"
    ),
}
_SESSION = re.compile(
    r"(?<![^\W_])(?:ses-([^\W_]+)|(?:session|sess|ses|visit)[-_ ]?(\d+))(?![^\W_])", re.IGNORECASE
)
_RUN = re.compile(
    r"(?:(?<![^\W_])|(?<=\d))(?:run|(?<!task-)rest)[-_ ]?(\d{1,2})(?![^\W_])", re.IGNORECASE
)
_DIRECTION = re.compile(r"(?<=[_-])(?:dir-([^\W_]+)|(LR|RL|AP|PA))(?![^\W_])")
_BIDS_SUBJECT = re.compile(r"(?<![^\W_])sub-[^\W_]+", re.IGNORECASE)
_BIDS_VERSION = re.compile(r"(?<![^\W_])(?:task|atlas|seg|space|desc|den|res|stat)-[^\W_]+")


@dataclass(frozen=True)
class SeriesFile:
    """A file that may hold series, with what its path says."""

    path: Path
    relative: str  # to the folder that was searched, with forward slashes
    named: bool = False  # given by the user, not found in a folder
    subject: str = ""
    session: str = ""
    run: str = ""
    version: tuple[str, ...] = ()  # atlas and preprocessing: must be the same for all subjects
    pattern: str = ""  # the name, with * for the subject, session and run
    pipeline: str = ""

    @property
    def folders(self) -> tuple[str, ...]:
        """The folders above it, without those of its own session or run."""
        parts = (_without_runs(part, "").strip("_-. ") for part in self.relative.split("/")[:-1])
        return tuple(part for part in parts if part)

    @property
    def positional(self) -> bool:
        """Whether the subject is a place in a list of inputs, not a participant's id."""
        return self.pipeline in ("CONN", "FSL")

    def aliases(self) -> list[str]:
        """Other ways in which a participants table may name it, the most exact first."""
        stem = _without_runs(stem_of(self.path), "")
        return [
            self.relative,
            self.path.name,
            stem_of(self.path),
            "/".join([*self.folders, stem]),
            stem,
        ]


def format_of(path: Path) -> str | None:
    """The kind of reader that a file's name calls for, or None."""
    return _FORMAT_OF.get(Path(path.name.lower().removesuffix(".gz")).suffix)


def stem_of(path: Path) -> str:
    """The name without its extension and .gz."""
    return Path(re.sub(r"\.gz$", "", path.name, flags=re.IGNORECASE)).stem


def describe_files(files: Sequence[SeriesFile]) -> list[SeriesFile]:
    """Fill in what each path says. Plain names are read in the light of the others."""
    described = _without_shared_ending([_describe(file) for file in files])
    if _rest_numbers_subjects(described):
        return [replace(file, subject=stem_of(file.path), run="") for file in described]
    plain = [file for file in described if not _has_sure_subject(file)]
    folders_of = defaultdict(set)
    for file in plain:
        folders_of[file.subject].add(_own_folders(file))
    folders = set().union(*folders_of.values())
    repeated = [subject for subject, found in folders_of.items() if len(found) > 1]
    if not repeated and all(folders_of):
        return described
    # The same name in several folders: either the folders are the subjects, or their groups.
    numbered = all(re.search(r"\d", subject) for subject in repeated)
    by_group = all(names_people(" ".join(folder)) for folder in folders)
    by_folder = not numbered or (len(folders_of) == 1 and not by_group)
    for index, file in enumerate(described):
        own = _own_folders(file)
        if _has_sure_subject(file):
            continue
        if by_folder and own:
            pattern = _without_runs(file.path.name, "*")
            described[index] = replace(file, subject="/".join(own), pattern=pattern)
        elif by_group and file.subject:
            described[index] = replace(file, subject="/".join([*own, file.subject]))
        elif not file.subject:
            described[index] = replace(file, subject=file.path.resolve().parent.name)
    return described


def _without_shared_ending(files: list[SeriesFile]) -> list[SeriesFile]:
    """In P01_200 and P02_200, the 200 is not part of the id."""
    while True:
        ends = [re.fullmatch(r"(.*\d)[\W_].*?([^\W_]+)", file.subject) for file in files]
        found = [end for end, file in zip(ends, files, strict=True) if end and not file.pipeline]
        shared = len({end[2] for end in found}) == 1 < len({end[1] for end in found})
        if len(found) < len(files) or not shared:
            return files
        files = [replace(file, subject=end[1]) for file, end in zip(files, found, strict=True)]


def _rest_numbers_subjects(files: Sequence[SeriesFile]) -> bool:
    """With nothing else to tell subjects apart, rest_01 and rest_02 are two of them."""
    subjects = {"/".join([*file.folders, file.subject]) for file in files}
    if len(subjects) != 1 or re.search(r"\d|sub-", subjects.pop()):
        return False
    return all(file.run and re.search(r"rest[-_ ]?\d", file.path.name, re.I) for file in files)


def _has_sure_subject(file: SeriesFile) -> bool:
    return bool(file.pipeline or _BIDS_SUBJECT.fullmatch(file.subject))


def _own_folders(file: SeriesFile) -> tuple[str, ...]:
    """The folders that could tell subjects apart."""
    return tuple(
        folder
        for folder in file.folders
        if folder != "func" and not all(map(is_processing, words(folder)))
    )


def _without_runs(text: str, mark: str) -> str:
    for pattern in (_SESSION, _RUN, _DIRECTION):
        text = pattern.sub(mark, text)
    return text


def _label(pattern: re.Pattern[str], text: str) -> str:
    """The last label of this kind in a path, without leading zeros."""
    found = [match[match.lastindex or 0] for match in pattern.finditer(text)]
    return re.sub(r"^0+(?=\d)", "", found[-1]) if found else ""


def _describe(file: SeriesFile) -> SeriesFile:
    stem = stem_of(file.path)
    session = _label(_SESSION, file.relative)
    run = "_".join(filter(None, [_label(_RUN, file.relative), _label(_DIRECTION, stem)]))
    version = processing_words("/".join(file.relative.split("/")[:-1]))
    pipeline, subject = "", ""
    for name, pattern in _PIPELINES.items():
        if match := re.fullmatch(pattern, stem):
            pipeline, subject = name, match["subject"]
            version += tuple(filter(None, map(match.groupdict().get, ("version", "atlas"))))
            break
    if pipeline == "CONN":  # its sessions are runs
        session, run = "", session
    if pipeline in ("", "BIDS"):
        bids = _BIDS_SUBJECT.search(stem) or _BIDS_SUBJECT.search(file.relative)
        subject = bids[0] if bids else _plain_subject(stem)
        rest = stem.replace(subject, "", 1)
        version += (*_BIDS_VERSION.findall(rest), *processing_words(_BIDS_VERSION.sub("", rest)))
    name = file.path.name.replace(subject, "*", 1) if subject else file.path.name
    if pipeline == "CONN":
        name = re.sub(r"(?<=_Session)\d+", "#", name)
    name = re.sub(r"\*[*_. -]*\*", "*", _without_runs(name, "*")).replace("Session#", "Session*")
    return replace(
        file,
        subject=subject,
        session=session,
        run=run,
        version=version,
        pattern=name,
        pipeline=pipeline,
    )


def _plain_subject(stem: str) -> str:
    """The name up to its last number, without what says atlas, preprocessing, session or run."""
    text = _BIDS_VERSION.sub("", _without_runs(stem, ""))
    found = [word for word in re.finditer(r"[^\W_]+", text) if not is_processing(word[0])]
    numbered = [index for index, word in enumerate(found) if re.search(r"\d", word[0])]
    found = found[: numbered[-1] + 1] if numbered else found
    if not found:
        return ""
    whole = text[found[0].start() : found[-1].end()]
    return whole if len(words(whole)) == len(found) else "_".join(word[0] for word in found)
