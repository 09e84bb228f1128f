"""Region names: the Desikan-Killiany labels in plain words, and the many ways to write left and right."""

import re

_DESIKAN = {
    "bankssts": "banks of the superior temporal sulcus",
    "caudalanteriorcingulate": "caudal anterior cingulate cortex",
    "caudalmiddlefrontal": "caudal middle frontal gyrus",
    "cuneus": "cuneus",
    "entorhinal": "entorhinal cortex",
    "frontalpole": "frontal pole",
    "fusiform": "fusiform gyrus",
    "inferiorparietal": "inferior parietal cortex",
    "inferiortemporal": "inferior temporal gyrus",
    "insula": "insula",
    "isthmuscingulate": "isthmus of the cingulate cortex",
    "lateraloccipital": "lateral occipital cortex",
    "lateralorbitofrontal": "lateral orbitofrontal cortex",
    "lingual": "lingual gyrus",
    "medialorbitofrontal": "medial orbitofrontal cortex",
    "middletemporal": "middle temporal gyrus",
    "paracentral": "paracentral lobule",
    "parahippocampal": "parahippocampal gyrus",
    "parsopercularis": "pars opercularis",
    "parsorbitalis": "pars orbitalis",
    "parstriangularis": "pars triangularis",
    "pericalcarine": "pericalcarine cortex",
    "postcentral": "postcentral gyrus",
    "posteriorcingulate": "posterior cingulate cortex",
    "precentral": "precentral gyrus",
    "precuneus": "precuneus",
    "rostralanteriorcingulate": "rostral anterior cingulate cortex",
    "rostralmiddlefrontal": "rostral middle frontal gyrus",
    "superiorfrontal": "superior frontal gyrus",
    "superiorparietal": "superior parietal cortex",
    "superiortemporal": "superior temporal gyrus",
    "supramarginal": "supramarginal gyrus",
    "temporalpole": "temporal pole",
    "transversetemporal": "transverse temporal cortex",
    "unknown": "cortex outside the atlas",
}
_SIDES = {"lh": "left", "rh": "right"}
_SIDE = r"(?P<side>lh|rh|left|right|l|r)"
_BEFORE = re.compile(rf"(?:ctx[-_])?{_SIDE}[\s._-]+(?P<name>.+)", re.IGNORECASE)
_AFTER = re.compile(rf"(?P<name>.+?)[\s._-]+\(?{_SIDE}\)?", re.IGNORECASE)


def spelled_out(label: str) -> str:
    """Turn a label such as "precentral-lh" into "left precentral gyrus". Labels of other atlases keep their names."""
    name, _, hemisphere = label.rpartition("-")
    return place_in_words(name, hemisphere)


def place_in_words(name: str, hemisphere: str) -> str:
    """Return words such as "left precentral gyrus", or "precentral gyrus at the midline" without a hemisphere."""
    words = _DESIKAN.get(name, name)
    return f"{_SIDES[hemisphere]} {words}" if hemisphere else f"{words} at the midline"


def split_side(text: str) -> tuple[str, str | None]:
    """Split a text such as "right M1", "M1_R" or "ctx-lh-insula" into the name and "lh", "rh" or None."""
    if found := _AFTER.fullmatch(text.strip()) or _BEFORE.fullmatch(text.strip()):
        return found["name"], f"{found['side'][0].casefold()}h"
    return text.strip(), None


def region_key(text: str) -> tuple[str, str | None]:
    """Return a key that all spellings of a region share, such as "ctx-lh-insula", "L_insula" and "insula-lh".

    It allows for Glasser's and Schaefer's labels, which include the hemisphere, as in "L_V1_ROI" and
    "7Networks_LH_Vis_1".
    """
    name, side = split_side(text)
    inner, again = split_side(name)
    name = inner if again == side else name
    if side is None and (within := re.search(r"_([lr]h)_", name.casefold())):
        side = within[1]
    plain = re.sub(r"_roi$", "", name.casefold()).replace("&", "and")
    return re.sub(r"[\W_]+", "", plain), side
