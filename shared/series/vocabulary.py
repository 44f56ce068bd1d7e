"""Words in the names of files and variables that say what they hold."""

import re
from functools import lru_cache

_PROCESSING = re.compile(
    r"(un|no|non)?(filt(ered|er)?|gsr|global|denoised|cleaned|clean|smooth(ed)?\d*(mm)?|scrubbed"
    r"|detrended|bandpass(ed)?|zscored?)|raw|aroma|\d+mm|fwhm\d+|mni\d*\w*"
    r"|(aal|schaefer|yeo|dosenbach|glasser|basc|difumo|craddock|brainnetome|desikan|destrieux"
    r"|harvardoxford|msdl)\d*|cc[24]00|power264|gordon333|shen[23]68|\d+(parcels|networks|rois)"
)
_OTHER_DATA = re.compile(
    r"participants?|phenotypic|phenotypes?|demographics?|covariates?|behaviou?r(al)?|metadata|info"
    r"|readme|notes?|licen[cs]e|changes|citation|log|labels?|lut|dseg|coord(inate)?s?|xyz|pairs"
    r"|confounds?|regressors|nuisance|motion|rp|outliers?|fd|design|events|scans|sessions|qc|linc"
    r"|coverage|edges|truth|reho|alff|falff|morph|mixing|physio"
)
_MATRICES = re.compile(
    r"(.*[_. -])?(relmat|conmat|connectivity|connectome|correlations?|corr|adjacency)"
)
_SERIES = re.compile(r".*timeseries")
_OTHER_FILES = re.compile(
    r"rp_|phenotypic_|participants[_-]|readme|truth[_-]|true[_-]|regions$|.*desc-confounds"
)
_RUN_LABEL = re.compile(r"(run|rest|ses|sess|session|scan|visit)[-_. ]?\d+|ses-\w+", re.IGNORECASE)
_PEOPLE = re.compile(
    r"(control|ctrl|patient|case|healthy|hc|tdc?|nc|adhd|asd|group|site|cohort|male|female)s?\w{0,3}"
)


_NUISANCE = re.compile(
    r"background|csf|wm|fd|dvars|global[ _]?signal|white[ _]?matter|framewise_displacement"
    r"|(trans|rot)_[xyz]",
    re.IGNORECASE,
)


def words(text: str) -> list[str]:
    """The runs of letters and digits in a name."""
    return re.findall(r"[^\W_]+", text)


def is_processing(word: str) -> bool:
    """Whether a word names an atlas or a step of preprocessing."""
    return _PROCESSING.fullmatch(word.casefold()) is not None


def processing_words(text: str) -> tuple[str, ...]:
    """The words of a name that tell one version of the data from another."""
    return tuple(word.casefold() for word in words(text) if is_processing(word))


def names_other_data(stem: str, matrices: bool = False) -> bool:
    """Whether a name is that of a pipeline's side file: confounds, labels, matrices and so on."""
    folded = stem.casefold()
    if (_SERIES if matrices else _MATRICES).fullmatch(folded):
        return True
    last = re.split(r"[_. ]", folded)[-1]
    if not re.match(r"(task|desc|acq|sub|atlas|seg)-", last):
        last = last.rpartition("-")[2]
    return bool(_OTHER_FILES.match(folded) or _OTHER_DATA.fullmatch(last))


@lru_cache(maxsize=2**14)
def names_nuisance(name: str) -> bool:
    """Whether a column is named for motion, tissue or background, not for a region."""
    return _NUISANCE.fullmatch(name) is not None


def is_run_label(text: str) -> bool:
    """Whether a name is like run1 or session_2."""
    return _RUN_LABEL.fullmatch(text) is not None


def names_people(text: str) -> bool:
    """Whether a folder or prefix is named for a group or a site, not for a version of the data."""
    return any(_PEOPLE.fullmatch(word.casefold()) for word in words(text))
