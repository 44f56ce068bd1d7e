import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from scipy import stats

from shared import report
from shared.network import Network
from shared.report import draw_matrix, draw_network
from shared.report.figures import NEGATIVE, POSITIVE, new_figure, plain_text, render
from shared.report.layout import fits_on_brain, region_labels, region_layout
from shared.report.lobes import lobe_table
from shared.report.outlines import outline
from shared.report.strokes import Strokes
from tests.shared.report.toys import A_DRIVES_B, AWKWARD, PLACES, mixed_network


def parts(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def texts(figure):
    return [artist.get_text() for artist in figure.findobj(lambda one: hasattr(one, "get_text"))]


@pytest.mark.parametrize(("places", "views"), [(PLACES, 3), (None, 1)])
def test_a_drives_b_in_every_view(places, views):
    figure = draw_network(A_DRIVES_B, "ABC", layout=region_layout("ABC", places))
    drawn = [{part.get_gid(): part for part in ax.collections} for ax in figure.axes]
    drawn = [parts for parts in drawn if "arrowheads" in parts]
    assert len(drawn) == views
    for parts in drawn:
        a, b, _ = parts["regions"].get_offsets()
        tip, *base = parts["arrowheads"].get_paths()[0].vertices[:3]
        assert np.linalg.norm(tip - b) < np.linalg.norm(np.mean(base, axis=0) - b)
        assert np.linalg.norm(tip - b) < 0.2 * np.linalg.norm(a - b)


def test_the_matrix_has_sources_in_rows_and_is_ordered_by_lobe():
    regions = ["Calcarine_L", "Precentral_L", "Thalamus_L"]
    ax = draw_matrix(A_DRIVES_B, regions).axes[0]
    labels = [label.get_text() for label in ax.texts if label.get_gid() == "row"]
    assert labels == ["Precentral_L", "Thalamus_L", "Calcarine_L"]
    ((row, column),) = np.argwhere(ax.images[0].get_array().filled(0))
    assert [labels[row], labels[column]] == regions[:2]


def test_a_few_shared_names_do_not_put_another_atlas_on_the_brain(data):
    data("atlases")
    assert fits_on_brain(region_layout(["Precentral_L", "Vermis_3"]))
    assert region_layout(["Precentral_L", "Parcel_1", "Parcel_2"])["x"].isna().all()


def test_edges_are_drawn_by_their_chosen_value_sign_mark_and_direction():
    network = mixed_network()
    assert np.transpose(network.ranked()).tolist() == [[1, 2], [0, 2], [0, 1]]
    figure = report.draw_overview(network, "ABC")
    (lines,), (heads,) = parts(figure, "edges"), parts(figure, "arrowheads")
    # The marked edge, A to B, is drawn last.
    assert [to_hex(colour).upper() for colour in lines.get_colors()] == [
        POSITIVE,
        NEGATIVE,
        POSITIVE,
    ]
    assert np.argsort(lines.get_linewidths()).tolist() == [2, 0, 1]
    assert [dashes is None for _, dashes in lines.get_linestyles()] == [False, False, True]
    assert len(heads.get_paths()) == 2
    assert {"B \u2192 C", "A \u2013 C", "not supported"} <= set(texts(figure))


def test_an_edge_with_no_direction_is_not_given_one_by_its_cell():
    untested = {"tested": np.zeros((3, 3), dtype=bool)}
    figure = draw_matrix(
        Network("toy", A_DRIVES_B.weights, True, untested, oriented="tested"), "ABC"
    )
    assert np.argwhere(figure.axes[0].images[0].get_array().filled(0)).tolist() == [[0, 1], [1, 0]]
    assert not [text for text in texts(figure) if "source" in text]


def test_an_untested_difference_claims_no_test():
    figure = report.draw_groups([A_DRIVES_B], "ABC", difference=A_DRIVES_B)
    assert not parts(figure, "marks")
    assert "all pairs, with no threshold" in texts(figure)


def test_a_weak_marked_edge_keeps_a_place_among_the_strongest():
    strokes = Strokes.of(mixed_network(), most=2)
    assert strokes.values.tolist() == [-0.8, 0.1]
    assert "strongest supported" in strokes.description


def test_groups_share_one_scale_and_the_difference_rings_what_passed():
    weak = Network("weak", -0.2 * A_DRIVES_B.weights, directed=True)
    cells = np.array([[0, 0.6, 0], [0, 0, 0.1], [0, 0, 0]])
    difference = Network("difference", cells, True, present=cells > 0.5)
    figure = report.draw_groups([A_DRIVES_B, weak], "ABC", difference)
    matrices = [ax.images[0] for ax in figure.axes if ax.images[0].get_array().shape == (3, 3)]
    assert [matrix.get_clim() for matrix in matrices] == [(-0.5, 0.5), (-0.5, 0.5), (-0.6, 0.6)]
    assert matrices[2].get_array()[1, 2] == 0.1
    assert parts(figure, "marks")[0].get_xydata().tolist() == [[1, 0]]


@pytest.mark.parametrize("directed", [False, True])
def test_lobes_count_every_edge_once_by_its_sign(directed):
    regions = ["Precentral_L", "Calcarine_L", "Precentral_R", "Calcarine_R", "Thalamus_L"]
    weights = np.random.default_rng(0).normal(size=(5, 5))
    network = Network("toy", weights if directed else weights + weights.T, directed)
    layout = region_layout(regions)
    table = lobe_table([network], layout).set_index(["source", "target"])
    edges = network.edges(regions)
    assert table["negative"].sum() == (edges["weight"] < 0).sum()
    assert (table["positive"] + table["negative"]).tolist() == table["possible"].tolist()
    assert table["possible"].sum() == len(edges)
    between = network.weights[np.ix_([0, 2], [1, 3])]
    assert table.loc[("Frontal", "Occipital"), "positive"] == (between > 0).sum()
    (cells,) = parts(report.draw_lobes(network, regions, layout=layout), "lobes")
    assert len(cells.get_paths()) == 2 * (9 if directed else 6)


def test_subjects_are_drawn_with_their_group_and_its_t_interval():
    values = pd.DataFrame({"edge": [1.0, 10, 2, 12, 6, np.nan]}, index=list("uvwxyz"))
    figure = report.draw_subjects(values, pd.Series(list("ababab"), index=values.index))
    assert [line.get_ydata().tolist() for line in parts(figure, "subjects")] == [
        [1, 2, 6],
        [10, 12],
    ]
    expected = stats.ttest_1samp([1, 2, 6], 0).confidence_interval()
    assert parts(figure, "interval")[0].get_ydata() == pytest.approx(expected)
    ages = np.arange(8.0)
    line = report.draw_subjects(pd.DataFrame({"edge": 1 - 2 * ages}), ages).axes[0].lines[-1]
    assert line.get_ydata() == pytest.approx([1, -13])


def test_a_null_result_shows_every_effect_against_what_could_be_missed():
    effects = np.array([[0, 0.1, -0.2], [0.1, 0, np.nan], [-0.2, np.nan, 0]])
    figure = report.draw_null(effects, "ABC", detectable=0.7)
    assert figure.axes[0].images[0].get_clim() == (-0.7, 0.7)
    assert figure.axes[-1].patches[0].get_data().values.sum() == 2
    assert any("\u00b10.7" in text for text in texts(figure))


def test_users_names_are_never_read_as_mathematics():
    name, weights = AWKWARD[4], np.ones((7, 7))
    network = Network(name, weights, True, {name: weights}, marked=name, measure=name)
    figures = [
        report.draw_groups([network], AWKWARD, network, title=name),
        report.draw_subjects(pd.DataFrame({name: [1.0, 2]}), [name] * 2, name, measure=name),
        report.draw_effects([name], [1], [0], [2], measure=name),
        report.draw_permutations([0, 1], 2, 0.3, measure=name),
    ]
    assert all(render(figure, ("png",))["png"].startswith(b"\x89PNG") for figure in figures)
    assert plain_text("Frontal_Superior_Medial_L", 12) == "Frontal\u2026al_L"
    schaefer = region_layout(["17Networks_LH_VisCent_1", "17Networks_RH_VisCent_1"])
    assert region_labels(schaefer) == ["LH_VisCent_1", "RH_VisCent_1"]


def test_a_figure_is_drawn_once_for_each_file():
    figure, _ = new_figure()
    draws = []
    figure.canvas.mpl_connect("draw_event", draws.append)
    assert list(render(figure)) == ["png", "pdf"]
    assert len(draws) == 2


@pytest.mark.parametrize("view", "xyz")
def test_the_outlines_are_where_nilearn_draws_them(view):
    from nilearn.plotting.glass_brain import plot_brain_schematics

    left, right, bottom, top = plot_brain_schematics(new_figure()[1], view)
    contours, _ = outline(view)
    ours = np.array([np.nanmin(contours, axis=0), np.nanmax(contours, axis=0)])
    # nilearn adds a margin of 2.5% on each side.
    assert ours == pytest.approx(np.array([[left, bottom], [right, top]]), abs=7)


def test_importing_the_page_loads_no_plotting_library():
    code = "import sys, shared.report.writing, shared.report.effects; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "nilearn", "networkx", "sklearn"} & set(loaded.stdout.split())
