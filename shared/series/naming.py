"""Give a run's columns their names, from atlas codes or from a user's table of regions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from shared.errors import InputError
from shared.series.atlases import name_aal_codes
from shared.series.formats.columns import are_default_headings, only_count
from shared.series.formats.header import count_mismatch
from shared.series.formats.numerals import is_integer
from shared.series.formats.recording import ReadOptions, Recording
from shared.shell import quote


def label_regions(recording: Recording, table: pd.DataFrame | None, origin: str) -> Recording:
    """Give names to columns that have only atlas codes, headings that count, or nothing."""
    names, width = recording.names, recording.values.shape[1]
    if names is not None and table is not None and table.index.isin(names).any():
        return recording
    coded = names is not None and all(map(is_integer, names))
    if names is not None and coded:
        known = tuple(name_aal_codes(names))
        if table is None or table.index.isin(known).any():
            return replace(recording, names=known)
        if "code" in table:
            by_code = dict(zip(table["code"], table.index, strict=True))
            extra = [name for name in names if int(name) not in by_code]
            if not extra:
                if recording.counted and len(table) != width:
                    recording = recording.warning(
                        f"The headings 1 to {width} are taken as codes of {origin}, which has "
                        f"{len(table)}; if they only count the columns, the names are wrong"
                    )
                return replace(recording, names=tuple(by_code[int(name)] for name in names))
            if known == names or len(table) != width:
                raise InputError(
                    f"{recording.source} has {width} columns, and {origin} has {len(table)} "
                    f"labels but none for the code {', '.join(extra[:8])}. Add a row for each."
                )
    if table is None:
        return recording
    counting = names is not None and only_count(names) and len(table) == width
    if names is None or coded or counting or are_default_headings(names):
        return _by_position(recording, table, origin, coded)
    return recording


def _by_position(recording: Recording, table: pd.DataFrame, origin: str, coded: bool) -> Recording:
    names, width = recording.names, recording.values.shape[1]
    labels = list((table.sort_values("code") if "code" in table else table).index)
    if len(labels) != width:
        message = str(count_mismatch(recording.source, width, labels, origin))
        if names is not None and len(labels) < width:
            message += f" That column is headed {names[len(labels)]}."
        elif len(labels) == len(recording.values):
            message += " It has that many rows: pass --transpose if they are the regions."
        raise InputError(message)
    if names is not None and coded:  # the labels are in the order of the codes
        labels = [labels[rank] for rank in np.argsort(np.argsort([int(name) for name in names]))]
    return replace(recording, names=tuple(labels)).noting(f"names from {origin}, by position")


def label_chosen(recording: Recording, table: pd.DataFrame, origin: str) -> Recording:
    """Use a table that names none of the columns, now that one atlas of several is chosen."""
    if table.index.isin(recording.names or ()).any():
        return recording
    codes = recording.codes or ()
    if codes and all(map(is_integer, codes)) and len(set(codes)) == len(codes):
        return label_regions(replace(recording, names=codes), table, origin)
    return recording.warning(
        f"--regions is not used, because the columns have names (such as "
        f"{(recording.names or [''])[0]}) and {origin} has none of them"
    )


def refuse_mixed_atlases(atlas_of_region: Sequence[str], source: str, options: ReadOptions) -> None:
    """Ask which atlas to use if a file has several side by side."""
    sizes = {atlas: size for atlas, size in Counter(atlas_of_region).items() if size > 1}
    if len(sizes) > 1 and not (options.keep_regions or options.drop_regions):
        lines = [f"  --keep-regions {quote(f'{a}.*')}   ({n} regions)" for a, n in sizes.items()]
        question = f"{source} holds several atlases. Choose one, or repeat the option for more:"
        raise InputError("\n".join([question, *lines]))
