"""What stands under each figure of a result. A sentence is given only if what it describes is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from srcmodel.report.selection import (
    connections_of,
    drawn_rows,
    has_generators,
    quiet_rois,
    reported_rows,
    row_noun,
)
from srcmodel.report.wording import matrix_sentence

if TYPE_CHECKING:
    from srcmodel.result.result import Result

_ALWAYS = {
    "butterfly": "The response that was inverted.",
    "fit": "The residual should look like the noise before the pulse, with no electrode standing out.",
    "cleaning": "Each step of cleaning that changed the average. Every panel has its own scale.",
    "head": "The layers should be nested and the electrodes on the scalp.",
    "indices": "The spread at each sample, and ReC as it accumulates.",
    "circle": "The connections that rose significantly.",
    "states": "The states' spread and courses.",
    "state-maps": "Each state's significant sources, over the whole window.",
}
_OF_SIGNIFICANT_SOURCES = {
    "spread": "Every source that was ever significant, coloured by its distance from the target.",
    "strip": "The peaks of the response at which its map differs most. Each row has its own scale.",
    "onset": "The significant sources, coloured by the onset of their {noun}.",
    "latency": "A weak source is seen late, so a slope is no conduction velocity.",
}


def caption(name: str, result: Result) -> str:
    if name in _ALWAYS:
        return _ALWAYS[name]
    if name in _OF_SIGNIFICANT_SOURCES:
        if not result.significant.any():
            return "No source is significant."
        return _OF_SIGNIFICANT_SOURCES[name].format(noun=row_noun(result))
    return _WORDED[name](result)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _propagation(result: Result) -> str:
    if reported_rows(result).empty:
        return _nothing(result)
    if has_generators(result):
        return (
            "The size of each generator's time course from its onset on. Overlapping intervals show no order."
        )
    return "The strength of each responding region's sources, while they are significant."


def _nothing(result: Result) -> str:
    return "No generator was found." if has_generators(result) else "No region responded."


def _links(result: Result) -> str:
    regions = drawn_rows(result)
    if regions.empty:
        return f"The star is the target. {_nothing(result)}"
    is_traced = regions.loc[regions["is_linked"], "counted_in"].isin(list(result.streamlines))
    pointers = (
        "A dashed line only points to a region without streamlines."
        if result.streamlines
        else "The coloured lines are pointers, not fibres; a thicker one is a stronger current."
    )
    return _joined(
        "The star is the target, and the numbers are those of the table. The brain is seen through.",
        f"An open ring is a doubtful {row_noun(result)}." * bool(regions["is_doubtful"].any()),
        "Thin bundles are streamlines from the stimulated region." * bool(is_traced.any()),
        pointers * (not is_traced.all()),
    )


def _sites(result: Result) -> str:
    locking = (
        "Random phases pass the dotted line of the phase locking (8 to 45 Hz) at 1% of samples. "
        "The locking includes what leaks in from elsewhere, and no sham is subtracted from it."
    )
    return _joined(
        "The target and the ROIs, on one scale.",
        "A dashed course may be noise, or spill from elsewhere." * bool(quiet_rois(result)),
        locking * (result.phase_locking is not None),
    )


def _rois(result: Result) -> str:
    return _joined(
        "The ROIs on a scale of their own: the mean of each one's sources, with their signs aligned.",
        "The band is the 95% interval." * (result.roi_margins is not None),
    )


def _tracts(result: Result) -> str:
    has_numbers = bool(result.responding_regions["tract_strength"].notna().any())
    nearness = (
        "Near regions have both stronger tracts and larger currents, "
        "so only the right panel says anything of the wiring."
    )
    return _joined(
        "A dot for each region but the stimulated one.",
        "The numbers are those of the table." * has_numbers,
        nearness * (result.indices["tract_match"] is not None),
    )


def _connectivity(result: Result) -> str:
    if connections_of(result)["significant"].any():
        return "A star is an increase that is significant, also without the evoked part."
    return "No increase is significant."


_WORDED = {
    "propagation": _propagation,
    "links": _links,
    "sites": _sites,
    "rois": _rois,
    "tracts": _tracts,
    "connectivity": _connectivity,
    "matrix": matrix_sentence,
}
