"""A result's titles and numbers as people read them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from srcmodel.checks.evidence import listed
from srcmodel.indices.findings import INDEX_DEFINITION
from srcmodel.regions.generators import ONSETS, SURE
from srcmodel.report.facts import AnalysisFacts, all_recorded
from srcmodel.report.selection import connections_of, has_generators, reported_rows, row_noun
from srcmodel.settings.parsers import is_file

if TYPE_CHECKING:
    from srcmodel.result.parts import CleaningStep
    from srcmodel.result.result import Result


def stimulation(result: Result) -> str:
    """Describe what was stimulated, as in "Simulated TMS at M1, N3"."""
    site = result.settings["target"]
    if not isinstance(site, str) or is_file(site):
        site = "MNI " + ", ".join(f"{value:g}" for value in result.target.mni)
    text = f"Simulated TMS at {site}" if result.simulated else f"TMS at {site}"
    state = AnalysisFacts.of(result).state
    return text if state is None else f"{text}, {state}"


def titled(result: Result, what: str, *, by_state: bool = False) -> str:
    """Return the title of a figure that shows `what`. Unless it is `by_state`, the figure pools any states."""
    if result.states and not by_state:
        return f"{stimulation(result)}, states pooled: {what}"
    return f"{stimulation(result)}: {what}"


def main_indices(result: Result) -> list[tuple[str, str, str]]:
    """The name, the value, and a line on what it means."""
    pcist = result.indices["pcist"]
    reach = (
        (
            "Reach",
            _with_interval(result, "reach", ".1f", " mm"),
            "How far from the target the current lies, on average.",
        )
        if result.has_reach
        else None
    )
    rows = [
        (
            "Response Scattering (ReSc)",
            _with_interval(result, "scattering", ",.0f", " mm"),
            "Larger when more cortex responds, or cortex farther from the target.",
        ),
        reach,
        (
            "Response Complexity (ReC)",
            _with_interval(result, "complexity", ".3f"),
            "Larger when the pattern over space and time is less stereotyped.",
        ),
        (
            "PCIst",
            "not available" if pcist is None else f"{pcist:.1f}",
            "A complexity from the scalp signals alone, without sources.",
        ),
    ]
    if "tract_match" in result.indices:
        meaning = "From -1 to 1: how far the response follows the target's tracts, beyond nearness."
        rows.append(("Tract match", tract_match(result), meaning))
    return [row for row in rows if row]


def tract_match(result: Result) -> str:
    value, p = result.indices["tract_match"], result.indices["tract_match_p"]
    return "not available" if value is None else f"{value:.2f} (p = {p:.2g})"


def further_indices(result: Result) -> list[tuple[str, str]]:
    indices, reliability = result.indices, result.indices.get("split_half_reliability")
    return [
        ("Complexity rate", _with_interval(result, "complexity_rate", ".4f", " bits a cell")),
        ("Significant sources", f"{indices['n_significant_sources']} of {len(result.significant)}"),
        ("Significant cells in ReC's matrix", f"{indices['active_fraction']:.2%}"),
        *([] if reliability is None else [("Split-half reliability", f"{reliability:.2f}")]),
    ]


def headline_rows(result: Result) -> list[tuple[str, str]]:
    return [(name, value) for name, value, _ in main_indices(result)] + further_indices(result)


def _with_interval(result: Result, name: str, style: str, unit: str = "") -> str:
    if result.indices[name] is None:
        return "not available"
    text = f"{result.indices[name]:{style}}{unit}"
    if name not in result.indices.get("intervals", {}):
        return text
    low, high = result.indices["intervals"][name]
    return f"{text} (95% interval {low:{style}} to {high:{style}})"


def matrix_sentence(result: Result) -> str:
    """Which matrix each index uses."""
    spread = "ReSc and reach use" if result.has_reach else "ReSc uses"
    own = f"{spread} the significant sources of the method {result.settings['method']}."
    if result.has_distributed_matrix:
        return f"{own} ReC uses a matrix of its own, from a fixed minimum norm."
    return f"{own} ReC uses the same matrix."


def definition_warnings(result: Result) -> list[str]:
    if result.index_definition == INDEX_DEFINITION:
        return []
    return [
        f"These indices follow definition {result.index_definition}; this srcmodel computes definition "
        f"{INDEX_DEFINITION}. The two do not compare. Analyse the recording again for the current values."
    ]


def inference_rows(result: Result) -> list[tuple[str, str]]:
    return [(name.replace("_", " "), as_text(value)) for name, value in all_recorded(result).items()]


def step_heading(step: CleaningStep) -> str:
    parts = [
        listed(step.channels, 10),
        f"{step.topographies.shape[1]} component(s)" * bool(step.topographies.size),
        f"{len(step.trials)} trial(s)" * bool(step.trials),
    ]
    return ": ".join(filter(None, [step.name[0].upper() + step.name[1:], "; ".join(filter(None, parts))]))


def as_text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {as_text(each)}" for key, each in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value)) or "none"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def shown_states(result: Result) -> pd.DataFrame:
    """A column for each state."""
    columns = {
        state: {"Trials": str(each.evoked.nave)}
        | {name: value for name, value, _ in main_indices(each)}
        | ({} if each.regions.empty else {f"{row_noun(each).capitalize()}s": count_of_rows(each)})
        for state, each in result.states.items()
    }
    return pd.DataFrame(columns).rename_axis("").reset_index()


def shown_rows(result: Result) -> pd.DataFrame:
    """The generators, or an older result's responding regions, numbered as in the pictures."""
    rows = []
    for number, (_, row) in enumerate(reported_rows(result).iterrows(), start=1):
        cells = {
            "": number,
            "Place": row["words"],
            "Confidence": _confidence(row["confidence"]),
            "Onset (ms)": _onset(row),
            "Peak (ms)": f"{row['peak_time'] * 1e3:.0f}",
            "Peak (nAm)": f"{row['peak'] * 1e9:.3g}",
            "From target (mm)": f"{row['distance']:.0f}",
            "MNI": "{mni_x:.0f}, {mni_y:.0f}, {mni_z:.0f}".format_map(row),
        }
        if has_generators(result):
            note = ", may be sensory" if row["may_be_sensory"] else ""
            cells["Share of ReSc"] = f"{row['scattering_share']:.0%}{note}"
        else:
            cells["Area (mm²)"] = f"{row['significant_area']:,.0f}"
        rows.append(cells)
    return pd.DataFrame(rows)


def _confidence(value: float) -> str:
    """Rounded down, so that a doubtful generator never reads 0.90."""
    if pd.isna(value):
        return "not rated"
    return f"{math.floor(100 * value) / 100:.2f}, {'sure' if value >= SURE else 'doubtful'}"


def _onset(row: pd.Series) -> str:
    onset, earliest, latest = (f"{1e3 * row[name]:.0f}" for name in ONSETS)
    if pd.isna(row["onset_earliest"]):  # an older result has no interval
        return onset
    return f"{onset} ({earliest} to {latest})" if row["onset_resolved"] else f"active by {latest}"


def count_of_rows(result: Result) -> str:
    """How many generators there are, and how many of those are sure."""
    confidence = reported_rows(result)["confidence"]
    if confidence.isna().all():
        return str(len(confidence))
    return f"{len(confidence)} ({(confidence >= SURE).sum()} sure)"


def shown_connections(result: Result) -> pd.DataFrame:
    """The significant ones."""
    found = connections_of(result).query("significant").sort_values("p_value", kind="stable")
    return found[["first", "second", "band", "measure", "before", "after", "p_value"]].round(3)
