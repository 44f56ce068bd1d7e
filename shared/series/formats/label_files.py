"""The label files that atlases come with: XML, MATLAB, CIFTI and text."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from shared.errors import InputError
from shared.series.formats.cells import cell_text
from shared.series.formats.cifti import cifti_labels
from shared.series.formats.decoding import read_bytes, read_text
from shared.series.formats.kinds import format_of, suffix_of
from shared.series.formats.label_tables import table_columns
from shared.series.formats.matlab import load_matlab
from shared.series.formats.numerals import is_integer
from shared.series.limits import MAX_TEXT_BYTES

# The fields of a MATLAB struct, the preferred first. Nom_L is AAL's.
_NAME_FIELDS = ("nom_l", "name", "names", "label", "labels", "roi_names", "regions")
_CODE_FIELDS = ("id", "ids", "index", "code", "codes", "value")


def label_columns(path: Path) -> dict[str, list[str]]:
    """The regions' "name", and "code", "x" and so on where the file has them, as text."""
    if format_of(path) == "matlab":
        return _matlab_columns(path)
    if format_of(path) == "dlabel":
        names = cifti_labels(path)[2]
        return {"name": list(names.values()), "code": [str(code) for code in names]}
    if suffix_of(path) == ".nii":
        raise InputError(
            f"{path} is an image: it goes with --atlas, and its labels with --regions."
        )
    if suffix_of(path) in (".xml", ".gii") or b"<?xml" in read_bytes(path, MAX_TEXT_BYTES)[:10]:
        return _xml_columns(path)
    return table_columns(path)


def _xml_columns(path: Path) -> dict[str, list[str]]:
    """FSL and GIFTI put the code in an attribute of each label, and AAL and SPM in a child."""
    text = read_text(path)
    if "<!ENTITY" in text:
        raise InputError(f"{path} defines XML entities, which are not expanded. Remove them.")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not well-formed XML: {error}.") from error
    labels = [element for element in root.iter() if element.tag.lower() == "label"]
    names = [(label.findtext("name") or label.text or "").strip() for label in labels]
    codes = [x.findtext("index") or x.get("index") or x.get("Key") or "" for x in labels]
    if not labels:
        raise InputError(f"{path} has no <label> elements. Save the names as a list, one a line.")
    if not all(map(is_integer, codes)):
        return {"name": names}
    # FSL numbers the volumes of a probabilistic atlas from 0, and its label images from 1.
    volumes = (root.findtext("header/type") or "").lower().startswith("prob")
    shift = int(volumes and min(map(int, codes)) == 0)
    return {"name": names, "code": [str(int(code) + shift) for code in codes]}


def _matlab_columns(path: Path) -> dict[str, list[str]]:
    variables = load_matlab(path)
    for value in (variables, *variables.values()):
        if columns := _from_matlab(value):
            return columns
    raise InputError(
        f"{path} has no cell or struct of names among {', '.join(variables) or 'its variables'}. "
        "Save the names as a list, one a line."
    )


def _from_matlab(value: Any) -> dict[str, list[str]] | None:
    """From a cell of names, of rows {name, code} as DPABI has them, or from a struct."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {field: [item.get(field) for item in value] for field in value[0]}
    if isinstance(value, dict):
        fields = {name.lower(): items for name, items in value.items()}
        names, codes = (
            [fields[x] for x in own if x in fields] for own in (_NAME_FIELDS, _CODE_FIELDS)
        )
        return _named(next(iter(names), None), next(iter(codes), None))
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        columns = [list(column) for column in zip(*value, strict=False)]
        texts = [column for column in columns if isinstance(column[0], str)]
        numbers = [column for column in columns if isinstance(column[0], np.ndarray)]
        return _named(next(iter(texts), None), next(iter(numbers), None))
    return _named(value, None)


def _named(names: Any, codes: Any) -> dict[str, list[str]] | None:
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        return None
    items = codes if isinstance(codes, list) else [codes]
    numbers = [cell_text(number) for item in items for number in np.ravel(item).tolist()]
    coded = len(numbers) == len(names) and all(map(is_integer, numbers))
    return {"name": names, "code": numbers} if coded else {"name": names}
