import html
import re

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from shared.estimator import FitSet
from shared.report import Analysis, Reference
from shared.report.defaults import combined_analysis, completed
from shared.report.references import bibliography
from shared.report.wording import counted, joined, p_text
from tests.shared.report.toys import A_DRIVES_B, PLACES, Given


def test_any_estimator_has_a_report_that_names_its_edges(tmp_path):
    report = Given("ABC", A_DRIVES_B.weights).fit().generate_report(PLACES)
    report.save_as_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "1 edge among 3 regions. It is A \u2192 B (0.5)." in page
    marks = ('id="finding"', 'id="trust"', "<figure", 'id="explorer"', 'id="methods"')
    assert sorted(marks, key=page.index) == list(marks)
    assert "exports/" not in page
    assert html.unescape(re.search(r'srcdoc="([^"]*)"', report._repr_html_())[1]) == page


@pytest.mark.parametrize("weights", [A_DRIVES_B.weights, np.zeros((3, 3))])
def test_plot_shows_in_a_notebook(weights):
    assert Given("ABC", weights).fit().plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["analysis", "plot", "generate_report"])
def test_an_unfitted_estimator_says_so(method):
    with pytest.raises(NotFittedError):
        getattr(Given(), method)()


def test_several_fits_say_once_what_they_share():
    class Doubtful(Given):
        def analysis(self):
            return Analysis(self, "Toy", "We guessed.", trust=["It is a toy.", self.name])

    fits = {name: Doubtful("ABC", A_DRIVES_B.weights, f"{name}!").fit() for name in "xy"}
    analysis = completed(FitSet(fits).analysis())
    assert analysis.methods == "We guessed."
    assert analysis.trust_points[1:] == ["It is a toy.", "x: x!", "y: y!"]
    assert "\u201cy\u201d has 1 edge" in analysis.finding
    stated = {name: Analysis(fit, "Toy", "", finding="It holds.") for name, fit in fits.items()}
    assert combined_analysis(FitSet(fits), stated).finding == "x: It holds. y: It holds."


def test_references_become_bibtex():
    work = Reference("van der Müller KR, Li X et al.", 2010, "On R & 5% fMRI", "J", "6", "97-106")
    assert work.cite == "van der Müller et al., 2010"
    assert bibliography([work, work]) == (
        "@article{vandermuller2010on,\n"
        "  author = {van der Müller, K. R. and Li, X. and others},\n"
        "  title = {{On R \\& 5\\% fMRI}},\n"
        "  journal = {J},\n  year = {2010},\n  volume = {6},\n  pages = {97--106},\n}\n"
    )


def test_phrases():
    assert [counted(n, "edge") for n in (0, 1, 1204)] == ["no edges", "1 edge", "1,204 edges"]
    assert [joined(list(names)) for names in ("", "A", "ABC")] == ["", "A", "A, B and C"]
    assert [p_text(p) for p in (1e-7, 0.0504, 0.321)] == ["p < 0.0001", "p = 0.0504", "p = 0.32"]
