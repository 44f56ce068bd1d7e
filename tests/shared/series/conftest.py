import argparse

import numpy as np
import pandas as pd
import pytest

from shared.cli.inputs import add_input_arguments
from shared.cli.study import load_study

NAMES = ["Precentral_L", "Precentral_R", "Frontal_Sup_L", "Frontal_Sup_R"]


@pytest.fixture
def series():
    """`series(seed)` is a small named table that any text format holds exactly."""

    def make(seed=0, n_scans=20, names=NAMES):
        values = np.random.default_rng(seed).standard_normal((n_scans, len(names)))
        return pd.DataFrame(values.round(5), columns=list(names))

    return make


@pytest.fixture
def write(tmp_path):
    """`write(name, text, bytes or DataFrame)` makes a file in the test's folder."""

    def make(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            separator = "\t" if name.endswith(".tsv") else ","
            content = content.to_csv(index=False, sep=separator, na_rep="n/a")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return make


@pytest.fixture
def holds():
    """`holds(subject, *runs)` asserts that the subject is exactly these runs, centred."""

    def check(subject, *runs):
        centred = [np.asarray(run) - np.asarray(run).mean(axis=0) for run in runs]
        np.testing.assert_allclose(subject.stacked(), np.concatenate(centred), atol=1e-12)

    return check


@pytest.fixture
def study():
    """`study(*arguments)` reads input as the command does."""

    def load(*arguments):
        parser = argparse.ArgumentParser()
        add_input_arguments(parser)
        return load_study(parser.parse_args([str(argument) for argument in arguments]))

    return load
