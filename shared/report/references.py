"""The works that a methods paragraph cites, as text and as BibTeX."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_VENUE_FIELD = {"article": "journal", "inproceedings": "booktitle", "book": "publisher"}


@dataclass(frozen=True)
class Reference:
    """A published work. `str` gives its entry in a list of references.

    Parameters
    ----------
    authors : str
        Surnames and initials, as in "Foygel R, Drton M". The list may end in "et al.".
    year : int
        The year of publication.
    title : str
        The title, without a full stop.
    venue : str, default=""
        The journal, the proceedings, a book's publisher or a preprint's number.
    volume, pages, doi : str, default=""
        Where to find it.
    kind : {"article", "inproceedings", "book", "misc"}, default="article"
        The type of the BibTeX entry.

    Examples
    --------
    >>> from shared.report import Reference
    >>> work = Reference("Harvey A, Luati A", 2014, "Filtering with heavy tails", "JASA", "109")
    >>> work.cite
    'Harvey and Luati, 2014'
    >>> str(work)
    'Harvey A, Luati A (2014). Filtering with heavy tails. JASA 109.'
    """

    authors: str
    year: int
    title: str
    venue: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""
    kind: str = "article"

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"{self.venue} {self.volume}".strip(), self.pages]))
        parts = [f"{self.authors} ({self.year})", self.title, place]
        text = " ".join(part if part.endswith("?") else f"{part}." for part in parts if part)
        return f"{text} doi:{self.doi}" if self.doi else text

    @property
    def cite(self) -> str:
        """The short form for running text."""
        surnames = [surname for surname, _ in self._people()]
        if len(surnames) > 2 or "others" in surnames:
            return f"{surnames[0]} et al., {self.year}"
        return f"{' and '.join(surnames)}, {self.year}"

    def bibtex(self) -> str:
        """The entry for a .bib file, with a key such as harvey2014filtering."""
        people = self._people()
        names = [
            f"{name}, {'. '.join(initials)}." if initials else name for name, initials in people
        ]
        word = max(self.title.split()[:3], key=len)
        key = unicodedata.normalize("NFKD", f"{people[0][0]}{self.year}{word}").lower()
        fields = {
            "author": _escaped(" and ".join(names)),
            "title": f"{{{_escaped(self.title)}}}",
            _VENUE_FIELD.get(self.kind, "howpublished"): _escaped(self.venue),
            "year": self.year,
            "volume": self.volume,
            "pages": re.sub(r"[-\u2013]+", "--", self.pages),
            "doi": self.doi,
        }
        lines = [f"  {name} = {{{value}}},\n" for name, value in fields.items() if value]
        return f"@{self.kind}{{{re.sub(r'[^a-z0-9]', '', key)},\n{''.join(lines)}}}\n"

    def _people(self) -> list[tuple[str, str]]:
        """Surnames and initials. BibTeX spells "et al." as an author called "others"."""
        people = []
        for person in re.sub(r",? et al\.?$", ", others", self.authors).split(", "):
            surname, _, initials = person.rpartition(" ")
            if surname and initials.isupper():
                people.append((surname, initials.replace("-", "")))
            else:
                people.append((person, ""))
        return people


def bibliography(citations: Sequence[Reference | str]) -> str:
    """A .bib file. A citation that is only text becomes an entry with that text as its note."""
    entries = [
        work.bibtex()
        if isinstance(work, Reference)
        else f"@misc{{reference{number},\n  note = {{{_escaped(work)}}},\n}}\n"
        for number, work in enumerate(dict.fromkeys(citations), start=1)
    ]
    return "\n".join(entries)


def _escaped(text: str) -> str:
    return re.sub(r"([&%$#_{}])", r"\\\1", text)
