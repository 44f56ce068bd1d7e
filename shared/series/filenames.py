"""What paths say about a file: its subject, session, run and version."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from shared.series.formats.kinds import stem_of
from shared.series.pipelines import pipeline_of
from shared.series.vocabulary import is_processing, names_people, processing_words, words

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
    positional: bool = False  # the subject is a place in a list of inputs, not an id

    @property
    def folders(self) -> tuple[str, ...]:
        """The folders above it, without those of its own session or run."""
        parts = (_without_runs(part, "").strip("_-. ") for part in self.relative.split("/")[:-1])
        return tuple(part for part in parts if part)

    @property
    def folder_session(self) -> str:
        """The session that the folders above it name."""
        return _label(_SESSION, self.relative.rpartition("/")[0])

    def aliases(self) -> list[str]:
        """Other ways in which a participants table may name it, the most exact first."""
        if self.pipeline and not self.positional and self.subject not in self.path.name:
            return [self.relative]  # its name is that of every project's first subject
        stem = _without_runs(stem_of(self.path), "")
        return [
            self.relative,
            self.path.name,
            stem_of(self.path),
            "/".join([*self.folders, stem]),
            stem,
        ]


def describe_files(files: Sequence[SeriesFile]) -> list[SeriesFile]:
    """Fill in what each path says. Plain names are read in the light of the others."""
    described = _without_shared_ending(_named_by_folder([_describe(file) for file in files]))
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


def _named_by_folder(files: list[SeriesFile]) -> list[SeriesFile]:
    """With one project per person, each calls its subject number 1, and the path says who it is."""
    numbered = [file for file in files if file.positional]
    folders = [_own_folders(file) for file in numbered]
    shared = set(folders[0]).intersection(*folders) if folders else set()
    owners, numbers = {}, defaultdict(set)
    for file, own in zip(numbered, folders, strict=True):
        bids = _BIDS_SUBJECT.findall(file.relative)
        distinct = [folder for folder in own if folder not in shared and re.search(r"\d", folder)]
        owners[file.path] = bids[-1] if bids else "/".join(distinct)
        numbers[owners[file.path]].add(file.subject)
    people = {owner for owner, found in numbers.items() if owner and len(found) == 1}
    return [
        replace(file, subject=owners[file.path], positional=False)
        if owners.get(file.path) in people
        else file
        for file in files
    ]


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
    pipeline = pipeline_of(file.path)
    match = re.fullmatch(pipeline.pattern, stem) if pipeline.pattern else None
    if match:
        subject = match["subject"]
        version += tuple(filter(None, map(match.groupdict().get, ("version", "atlas"))))
    else:
        if mark := pipeline.version_mark and re.search(pipeline.version_mark, stem):
            stem, version = stem[: mark.start()], (*version, mark[0])
        bids = _BIDS_SUBJECT.search(stem) or _BIDS_SUBJECT.search(file.relative)
        subject = bids[0] if bids else _plain_subject(stem)
    if not match or stem.startswith("sub-"):
        rest = stem.replace(subject, "", 1)
        version += (*_BIDS_VERSION.findall(rest), *processing_words(_BIDS_VERSION.sub("", rest)))
    name = file.path.name.replace(subject, "*", 1) if subject else file.path.name
    described = replace(
        file,
        subject=subject,
        session=session,
        run=run,
        version=version,
        pattern=re.sub(r"\*[*_. -]*\*", "*", _without_runs(name, "*")),
        pipeline=pipeline.name if match else "",
        positional=pipeline.positional,
    )
    return pipeline.describe(described)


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
