import numpy as np
import pandas as pd
import pytest

from shared.cli.main import build_parser
from shared.cli.study import load_study
from shared.report.acquisition import describe_data
from shared.series.atlases import AAL_NAMES

pytestmark = pytest.mark.filterwarnings("ignore::shared.errors.DataWarning")


def described(folder, names, censored, *flags):
    series = np.random.default_rng(0).normal(size=(50, len(names)))
    series[20 : 20 + censored] = np.nan
    file = folder / "sub-01.tsv"
    pd.DataFrame(series, columns=names).to_csv(file, sep="\t", index=False, na_rep="n/a")
    args = build_parser().parse_args(["granger", str(file), "--out", "unused", *flags])
    return describe_data(load_study(args), args)


def test_the_methods_name_the_atlas_the_tr_and_what_was_censored(tmp_path):
    flags = ["--tr", "2", "--min-scans", "30", "--drop-regions", "Vermis*"]
    assert described(tmp_path, list(AAL_NAMES.values()), 5, *flags) == (
        "The data were time series of 108 of the 116 regions of the AAL atlas. The repetition time "
        "(TR) was 2 s. Censored scans, 5 of 50 (10%), were left out. Subjects were required to "
        "have at least 30 scans after censoring."
    )


def test_what_is_not_known_is_not_made_up(tmp_path):
    assert described(tmp_path, ["front", "back"], 0) == (
        "The data were time series of 2 regions of an atlas that the files do not name. The files "
        "do not state the repetition time (TR). No scans were marked as censored."
    )
