import numpy as np
import pytest

from shared.errors import InputError
from shared.series import find_pairs, read_pairs, read_regions, read_series
from shared.series.atlases import AAL_NAMES, describe_region

NAMES = ["Insula_L", "Insula_R", "Vermis_3", "a", "b"]


def test_aal_has_54_pairs_and_the_vermis():
    for names in (list(AAL_NAMES.values()), list(AAL_NAMES)):
        pairing = find_pairs(names)
        assert pairing.pairs == [(index, index + 1) for index in range(0, 108, 2)]
        assert pairing.unpaired == list(range(108, 116))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("Rolandic_Oper_L", "Rolandic_Oper_R"),
        ("PreCG.L", "PreCG.R"),
        ("l.bankssts", "r.bankssts"),
        ("ctx-lh-bankssts", "ctx-rh-bankssts"),
        ("bankssts-lh", "bankssts-rh"),
        ("Left-Hippocampus", "Right-Hippocampus"),
        ("Left Frontal Pole", "Right Frontal Pole"),
        ("atlas.FP l (Frontal Pole Left)", "atlas.FP r (Frontal Pole Right)"),
        ("SMA L(Juxtapositional Lobule -formerly SMA- Left)", "SMA r (Juxtapositional Right)"),
        ("networks.DefaultMode.LP (L) (-39,-77,33)", "networks.DefaultMode.LP (R) (47,-67,29)"),
        ("L_LO1_ROI", "R_LO1_ROI"),
        ("L_V1_ROI-lh", "R_V1_ROI-rh"),
        ("SFG_L_7_1", "SFG_R_7_1"),
        ("A9/46d_L", "A9/46d_R"),
        ("Thal_VL_L", "thal_vl_r"),
        ("networks.Language.IFG (L)  (-51,26,2)", "networks.Language.IFG (R)  (54,28,1)"),
        ("Left insula [-38, 2, 4]", "Right insula [40, 3, 2]"),
        ("LThal", "RThal"),
        ("lIPS", "rIPS"),
        ("LHAmy", "RHAmy"),
        ("V1L", "V1R"),
        ("LeftAmygdala", "RightAmygdala"),
    ],
)
def test_pairs_come_from_whole_tokens_in_any_order(left, right):
    pairing = find_pairs([right, "Brain-Stem", left, "Lingual", "Ringual", "Lonely_L"])
    assert (pairing.pairs, pairing.unpaired) == ([(2, 0)], [1, 3, 4, 5])


@pytest.mark.parametrize(
    "pattern",
    ["7Networks_{}H_Vis_1", "17networks_{}H_DefaultA_PFC_1", "{}H_SomMot_2", "{}_Default_1"],
)
def test_names_that_do_not_mean_homology_are_refused(pattern):
    with pytest.raises(InputError, match="does not mean homologous.*--pairs"):
        find_pairs([pattern.format(side) for side in "LR"])


@pytest.mark.parametrize("first", ["Default", "TempPar"])
def test_yan_parcels_pair_by_position_only_where_their_areas_agree(first):
    areas = [f"Area{chr(65 + k // 2)}_{k % 2 + 1}" for k in range(50)]
    left = [f"17networks_LH_{first if k < 30 else 'Cont'}_{x}" for k, x in enumerate(areas)]
    right = [f"17networks_RH_{'Vis' if k < 9 else 'Cont'}_{x}" for k, x in enumerate(areas)]
    assert find_pairs(left + right).pairs == [(k, k + 50) for k in range(50)]
    for changed in (left + sorted(right), left[1:] + right[:-1]):
        with pytest.raises(InputError, match="does not mean homologous"):
            find_pairs(changed)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Fusiform_R", ("R", "Occipital")),
        ("ctx-lh-fusiform", ("L", "Temporal")),
        ("THA.L", ("L", "SCGM")),
        ("Vermis_3", ("M", "Cerebellum")),
        ("SFG_L_7_1", ("L", None)),
        ("7Networks_LH_SomMot_2", ("L", "SomMot")),
        ("RH_DefaultA_PFCm_1", ("R", "DefaultA")),
        ("L_CinguloOperc_21", ("L", "CinguloOperc")),
        ("networks.Salience.ACC (0,22,35)", (None, "Salience")),
        ("region_1", (None, None)),
    ],
)
def test_describe_region(name, expected):
    assert describe_region(name) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Insula_L,Insula_R\na,b\n",
        "left\tright\ninsula_l\tINSULA_R\na\tb\n",
        "Right region;Left region\nInsula_R;Insula_L\nb;a\n",
        "Insula_R Insula_L\na b\n",
        "1 2\n4 5\n",
        "3001,3002\n4,5\n",
        find_pairs(NAMES).table(NAMES).to_csv(index=False) + "a,b,\n",
    ],
)
def test_read_pairs(write, text):
    pairing = read_pairs(write("pairs.txt", text), NAMES)
    assert (pairing.pairs, pairing.unpaired) == ([(0, 1), (3, 4)], [2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,c\n", "Line 1 .* has 'c'"),
        ("0,1\n", "column number from 1 to 5"),
        ("a,b\nb,Insula_R\n", "uses b more than once"),
        ("a,b,Vermis_3\n", "two regions"),
        ("left,right\n", "no pairs"),
    ],
)
def test_bad_pairs(write, text, message):
    with pytest.raises(InputError, match=message):
        read_pairs(write("pairs.csv", text), NAMES)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("r.node", "# atlas\n-1.5 2 3 1 1 A.L\n4\t5\t6\t1\t1\tB\n"),
        ("r.csv", "Name;X;Y;Z\nA.L;-1,5;2;3\nB;4;5;6\n"),
        ("r.csv", "ROI Label,ROI Name,R,A,S\n1,A.L,-1.5,2,3\n2,B,4,5,6\n"),
        ("r.csv", ",x,y,z\nA.L,-1.5,2,3\nB,4,5,6\n"),
        ("r.txt", "A.L -1.5 2 3\nB 4 5 6\n"),
    ],
)
def test_read_regions(write, name, text):
    table = read_regions(write(name, text))
    assert list(table.index) == ["A.L", "B"]
    assert table[["x", "y", "z"]].values.tolist() == [[-1.5, 2, 3], [4, 5, 6]]


def test_lobes_and_hemispheres(write):
    table = read_regions(write("r.tsv", "name\tlobe\themi\na\tFrontal\tleft\nb\tLimbic\tM\n"))
    assert table[["lobe", "hemisphere"]].values.tolist() == [["Frontal", "L"], ["Limbic", "M"]]
    assert table["x"].isna().all()
    with pytest.raises(InputError, match="'far' as the y of a"):
        read_regions(write("r.csv", "name,x,y,z\na,1,far,3\n"))


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("", "Left Pole\nArea 17\nc\n"),
        ("", "Background\nLeft Pole\nArea 17\nc\n"),
        ("", "Left Pole,Area 17,c\n"),
        ("V1,V2,V3\n", "label\nLeft Pole\nArea 17\nc\n"),
        ("#30,#10,#20\n", "Area 17\nc\nLeft Pole\n"),
        ("#30,#10,#20\n", "index,name\n10,Area 17\n15,unused\n20,c\n30,Left Pole\n"),
        (
            "#30,#10,#20\n",
            "0\tUnknown\t0\t0\t0\t0\n10\tArea 17\t1\t2\t3\t0\n20\tc\t1\t2\t3\t0\n"
            "30\tLeft Pole\t1\t2\t3\t0\n",
        ),
    ],
)
def test_a_table_of_regions_names_the_columns(write, series, header, labels):
    body = series().iloc[:, :3].to_csv(index=False, header=False)
    table = read_series(write("a.csv", header + body), regions=write("labels.txt", labels))
    assert list(table) == ["Left Pole", "Area 17", "c"]


def test_111_columns_with_110_labels(write, tmp_path):
    values = np.random.default_rng(0).standard_normal((5, 111))
    codes = [*range(1, 51), 3455, *range(51, 111)]
    np.savetxt(tmp_path / "coded.1D", values, header="\t#".join(map(str, codes)), delimiter="\t")
    np.savetxt(tmp_path / "bare.txt", values)
    labels = write("labels.csv", "index,name\n" + "".join(f"{k},r{k}\n" for k in range(1, 111)))
    with pytest.raises(InputError, match="111 columns.*110 labels but none for the code 3455"):
        read_series(tmp_path / "coded.1D", regions=labels)
    with pytest.raises(InputError, match="111 columns.*110 names.*column 111, after r110"):
        read_series(tmp_path / "bare.txt", regions=labels)
