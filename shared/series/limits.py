"""The stated limits on input."""

from shared.errors import InputError
from shared.memory import require_memory, size_text

MAX_REGIONS = 5_000
MAX_SUBJECTS = 100_000
MAX_FILE_BYTES = 16 * 2**30  # once unpacked
MAX_TEXT_BYTES = 2 * 2**30


def check_regions(n_regions: int, source: str) -> None:
    """Refuse more regions than the limit."""
    if n_regions > MAX_REGIONS:
        raise InputError(
            f"{source} has {n_regions:,} regions, and the limit is {MAX_REGIONS:,}. Time goes in "
            "rows and regions in columns; average voxels or vertices within an atlas first."
        )


def check_subjects(n_subjects: int) -> None:
    """Refuse more subjects than the limit."""
    if n_subjects > MAX_SUBJECTS:
        raise InputError(f"There are {n_subjects:,} subjects, and the limit is {MAX_SUBJECTS:,}.")


def check_file_size(n_bytes: int, source: str, limit: int | None = None) -> None:
    """Refuse a file whose unpacked contents are past the limit or the memory there is."""
    limit = MAX_FILE_BYTES if limit is None else limit
    if n_bytes > limit:
        raise InputError(
            f"{source} holds {size_text(n_bytes)} or more, and the limit for such a file is "
            f"{size_text(limit)}. Save one file per subject."
        )
    require_memory(2 * n_bytes, f"Reading {source}")
