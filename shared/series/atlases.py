"""What is known of regions from their names alone: AAL's codes, hemispheres, lobes and networks."""

import re
from collections.abc import Sequence

from shared.series.sides import split_side

# AAL (Tzourio-Mazoyer et al. 2002): the left code, name and abbreviation. The right code is next.
_AAL_PAIRED = {
    2001: ("Precentral", "PreCG"),
    2101: ("Frontal_Sup", "SFGdor"),
    2111: ("Frontal_Sup_Orb", "ORBsup"),
    2201: ("Frontal_Mid", "MFG"),
    2211: ("Frontal_Mid_Orb", "ORBmid"),
    2301: ("Frontal_Inf_Oper", "IFGoperc"),
    2311: ("Frontal_Inf_Tri", "IFGtriang"),
    2321: ("Frontal_Inf_Orb", "ORBinf"),
    2331: ("Rolandic_Oper", "ROL"),
    2401: ("Supp_Motor_Area", "SMA"),
    2501: ("Olfactory", "OLF"),
    2601: ("Frontal_Sup_Medial", "SFGmed"),
    2611: ("Frontal_Med_Orb", "ORBsupmed"),
    2701: ("Rectus", "REC"),
    3001: ("Insula", "INS"),
    4001: ("Cingulum_Ant", "ACG"),
    4011: ("Cingulum_Mid", "DCG"),
    4021: ("Cingulum_Post", "PCG"),
    4101: ("Hippocampus", "HIP"),
    4111: ("ParaHippocampal", "PHG"),
    4201: ("Amygdala", "AMYG"),
    5001: ("Calcarine", "CAL"),
    5011: ("Cuneus", "CUN"),
    5021: ("Lingual", "LING"),
    5101: ("Occipital_Sup", "SOG"),
    5201: ("Occipital_Mid", "MOG"),
    5301: ("Occipital_Inf", "IOG"),
    5401: ("Fusiform", "FFG"),
    6001: ("Postcentral", "PoCG"),
    6101: ("Parietal_Sup", "SPG"),
    6201: ("Parietal_Inf", "IPL"),
    6211: ("SupraMarginal", "SMG"),
    6221: ("Angular", "ANG"),
    6301: ("Precuneus", "PCUN"),
    6401: ("Paracentral_Lobule", "PCL"),
    7001: ("Caudate", "CAU"),
    7011: ("Putamen", "PUT"),
    7021: ("Pallidum", "PAL"),
    7101: ("Thalamus", "THA"),
    8101: ("Heschl", "HES"),
    8111: ("Temporal_Sup", "STG"),
    8121: ("Temporal_Pole_Sup", "TPOsup"),
    8201: ("Temporal_Mid", "MTG"),
    8211: ("Temporal_Pole_Mid", "TPOmid"),
    8301: ("Temporal_Inf", "ITG"),
    9001: ("Cerebelum_Crus1", "CRBLCrus1"),
    9011: ("Cerebelum_Crus2", "CRBLCrus2"),
    9021: ("Cerebelum_3", "CRBL3"),
    9031: ("Cerebelum_4_5", "CRBL45"),
    9041: ("Cerebelum_6", "CRBL6"),
    9051: ("Cerebelum_7b", "CRBL7b"),
    9061: ("Cerebelum_8", "CRBL8"),
    9071: ("Cerebelum_9", "CRBL9"),
    9081: ("Cerebelum_10", "CRBL10"),
}
_AAL_VERMIS = {
    9100: "Vermis_1_2",
    9110: "Vermis_3",
    9120: "Vermis_4_5",
    9130: "Vermis_6",
    9140: "Vermis_7",
    9150: "Vermis_8",
    9160: "Vermis_9",
    9170: "Vermis_10",
}

# Code -> name, in the order of the columns of a .1D file.
AAL_NAMES: dict[int, str] = {
    code + offset: f"{name}_{side}"
    for code, (name, _) in _AAL_PAIRED.items()
    for offset, side in enumerate("LR")
} | _AAL_VERMIS
_AAL_BY_TEXT = {str(code): name for code, name in AAL_NAMES.items()}

# By the first digit of the code. SCGM is subcortical grey matter.
_AAL_LOBES = {
    2: "Frontal",
    3: "Insula",
    4: "Limbic",
    5: "Occipital",
    6: "Parietal",
    7: "SCGM",
    8: "Temporal",
    9: "Cerebellum",
}

# Desikan et al. 2006, with the cingulate counted as limbic, as it is in AAL.
_DESIKAN_LOBES = {
    "Limbic": (
        "caudalanteriorcingulate isthmuscingulate posteriorcingulate rostralanteriorcingulate"
    ),
    "Frontal": (
        "caudalmiddlefrontal lateralorbitofrontal medialorbitofrontal paracentral "
        "parsopercularis parsorbitalis parstriangularis precentral rostralmiddlefrontal "
        "superiorfrontal frontalpole"
    ),
    "Insula": ("insula"),
    "Occipital": ("cuneus lateraloccipital lingual pericalcarine"),
    "Parietal": ("inferiorparietal postcentral precuneus superiorparietal supramarginal"),
    "Temporal": (
        "bankssts entorhinal fusiform inferiortemporal middletemporal parahippocampal "
        "superiortemporal temporalpole transversetemporal"
    ),
}

# Parcels numbered within each network and hemisphere, with or without the atlas's prefix.
NUMBERED_PARCEL = re.compile(
    r"\d+networks[\W_]+[LR]H[\W_](?P<network>[^\W_]*)|(?<![^\W_])[LR]H[\W_]"
    r"(?P<bare>(Vis|SomMot|DorsAttn|SalVentAttn|Limbic|Cont|Default|TempPar)[^\W_]*)\w*[\W_]\d+$",
    re.IGNORECASE,
)
GORDON_PARCEL = re.compile(
    r"[LR]_(?P<network>Default|SM(hand|mouth)|Visual|FrontoParietal|Auditory|Cingulo\w+"
    r"|Retrosplenial\w+|(Ventral|Dorsal)Attn|Salience|None)_\d+$"
)
_CONN_NETWORK = re.compile(r"networks\.(?P<network>\w+)\.")


def _key(stem: str) -> str:
    return re.sub(r"^ctx|roi$", "", re.sub(r"[^a-z0-9]", "", stem.lower()))


_AAL_LOBE_OF = {
    _key(name): _AAL_LOBES[code // 1000] for code, names in _AAL_PAIRED.items() for name in names
}
_DESIKAN_LOBE_OF = {name: lobe for lobe, names in _DESIKAN_LOBES.items() for name in names.split()}


def network_of(name: str) -> str | None:
    """The network in the name of a parcel of Schaefer, Yan, Gordon or CONN; else None."""
    found = NUMBERED_PARCEL.search(name) or GORDON_PARCEL.match(name) or _CONN_NETWORK.match(name)
    return found and (found["network"] or found.groupdict().get("bare"))


def describe_region(name: str) -> tuple[str | None, str | None]:
    """A region's hemisphere ("L", "R", or "M" for midline) and lobe or network, where known."""
    side, stem = split_side(name)
    key = _key(stem)
    if key.startswith("vermis"):
        return side or "M", "Cerebellum"
    if key.startswith("cerebel"):
        return side, "Cerebellum"
    # The atlases share a few names and disagree on the fusiform; FreeSurfer writes lower case.
    first, second = _AAL_LOBE_OF, _DESIKAN_LOBE_OF
    if stem.islower():
        first, second = second, first
    return side, first.get(key) or second.get(key) or network_of(name)


def region_key(name: str) -> tuple[str | None, str]:
    """A region's side, and what is the same in every spelling of the rest of its name."""
    side, stem = split_side(name)
    return side, _key(stem)


def recognise_atlas(names: Sequence[str]) -> str | None:
    """The atlas that these are the regions of, if there are enough of them to be sure."""
    keys = [region_key(name)[1] for name in names]
    if len(keys) >= 60 and all(key in _AAL_LOBE_OF or key.startswith("vermis") for key in keys):
        return "AAL"
    if sum(key in _DESIKAN_LOBE_OF for key in keys) >= 64:  # more than DKT, its variant, has
        return "Desikan-Killiany"
    return None


def name_aal_codes(names: Sequence[str]) -> list[str]:
    """Replace atlas codes by AAL's names, if every one of them is an AAL code."""
    known = [_AAL_BY_TEXT.get(name) for name in names]
    return list(filter(None, known)) if all(known) else list(names)
