import numpy as np
import pytest
from scipy.io import savemat

from shared.errors import DataWarning, InputError
from shared.series import read_regions

pytestmark = pytest.mark.filterwarnings("error")

GYRI = ["Insular Cortex", "Cingulate Gyrus, anterior division", "Fusiform, posterior division"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("fsl.xml", '<atlas><header><type>Label</type></header><data><label index="7" x="1">A b'
         '</label><label index="9" x="2">C</label></data></atlas>'),
        ("fsl.xml", '<atlas><header><type>Probabilistic</type></header><data><label index="7">A b'
         '</label><label index="9">C</label></data></atlas>'),
        ("aal.txt", '<?xml version="1.0" encoding="ISO-8859-1"?>\n<atlas><data><label><index>7'
         "</index><name>A b</name></label><label><index>9</index><name>C</name></label>"
         "</data></atlas>"),
        ("workbench.txt", "A b\n7 255 0 0 255\nC\n9 0 255 0 255\n"),
        ("snap.label", '# ITK-SnAP\n 0 0 0 0 0 0 0 "Clear Label"\n 7 255 0 0 1 1 1 "A b"\n'
         ' 9 0 255 0 1 1 1 "C"\n'),
        ("difumo.csv", "Component,Difumo_names,Yeo_networks7,GM\n7,A b,Vis,0.5\n9,C,Cont,0.7\n"),
        ("dseg.tsv", "index\tlabel\tcolor\tnotes\n7.0\tA b\t#ff0000\tx, y\n9.0\tC\t#00ff00\t\n"),
        ("bare.csv", "7,A b,Frontal,more\n9,C,Limbic,more\n"),
    ],
)  # fmt: skip
def test_label_files_give_names_and_codes(write, name, text):
    assert read_regions(write(name, text))["code"].to_dict() == {"A b": 7, "C": 9}


def test_fsl_counts_probabilistic_volumes_from_zero(write):
    labels = '<label index="0">A</label><label index="1">B</label>'
    text = f"<atlas><header><type>Probabilistic</type></header><data>{labels}</data></atlas>"
    assert read_regions(write("ho.xml", text))["code"].to_dict() == {"A": 1, "B": 2}


def test_aals_own_list_starts_with_an_abbreviation(write):
    table = read_regions(write("ROI_MNI.txt", "FAG\tPrecentral_L\t2001\nFAD\tPrecentral_R\t2002\n"))
    assert table["code"].to_dict() == {"Precentral_L": 2001, "Precentral_R": 2002}


def test_matlab_lists(tmp_path):
    struct = np.array(
        [(7, "a", "A b"), (9, "c", "C")], [("ID", "f8"), ("Nom_C", "O"), ("Nom_L", "O")]
    )
    rows = np.array([["None", 0], ["A b", 7], ["C", 9]], dtype=object)
    names = np.array(["A b", "C"], dtype=object)
    for variables in ({"ROI": struct}, {"Reference": rows}, {"names": names, "ids": [7, 9]}):
        savemat(tmp_path / "labels.mat", variables)
        assert read_regions(tmp_path / "labels.mat")["code"].to_dict() == {"A b": 7, "C": 9}
    savemat(tmp_path / "labels.mat", {"atlas": np.eye(3)})
    with pytest.raises(InputError, match="no cell or struct of names among atlas"):
        read_regions(tmp_path / "labels.mat")


@pytest.mark.parametrize(
    "names", [GYRI, GYRI[1:], ["LP (L) (-39,-77,33)", "LP (R) (47,-67,29)", "MPFC (1,55,-3)"]]
)
@pytest.mark.parametrize("form", ["{1}", "{0},{1}", '{0},"{1}"', "{0}\t{1}", "{0} {1}"])
def test_commas_within_names_stay(write, names, form):
    text = "".join(form.format(code, name) + "\n" for code, name in enumerate(names, 1))
    assert list(read_regions(write("labels.txt", text)).index) == names


def test_commas_with_spaces_may_still_separate(write):
    table = read_regions(write("a.csv", "name, network\nInsula, Salience\nCuneus, Visual\n"))
    assert table["lobe"].to_dict() == {"Insula": "Salience", "Cuneus": "Visual"}
    table = read_regions(write("c.csv", 'name, x, y, z\nInsula, 1, 2, 3\n"A, b", 4, 5, 6\n'))
    assert table["z"].to_dict() == {"Insula": 3, "A, b": 6}
    table = read_regions(write("b.csv", "index,name\n1,Insula\n2,Cingulate, anterior\n"))
    assert list(table.index) == ["Insula", "Cingulate, anterior"]


def test_repeated_names_are_told_apart(write):
    with pytest.warns(DataWarning, match="lists Cuneus more than once"):
        table = read_regions(write("a.tsv", "index\tname\n4\tCuneus\n5\tInsula\n8\tCuneus\n"))
    assert list(table.index) == ["Cuneus (4)", "Insula", "Cuneus (8)"]
    table = read_regions(write("b.csv", "name,hemi\ncuneus,lh\ncuneus,rh\n"))
    assert list(table.index) == ["cuneus_L", "cuneus_R"]
    with pytest.raises(InputError, match="the code 4 more than once"):
        read_regions(write("c.csv", "index,name\n4,a\n4,b\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<atlas><label>", "not well-formed"),
        ("<atlas/>", "no <label>"),
        ("<!ENTITY a 'b'>", "entit"),
    ],
)
def test_xml_that_holds_no_labels(write, text, message):
    with pytest.raises(InputError, match=message):
        read_regions(write("a.xml", text))
