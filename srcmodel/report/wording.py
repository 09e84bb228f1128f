"""A result's numbers as people read them."""

import math
from typing import Any

import pandas as pd

from anatomy.region_names import spelled_out
from srcmodel.checks.evidence import listed
from srcmodel.regions.table import SURE
from srcmodel.result.cleaning import CleaningStep
from srcmodel.result.record import INDEX_DEFINITION, Record


def main_indices(record: Record) -> list[tuple[str, str, str]]:
    """The name, the value, and a line on what it means."""
    pcist = record.indices["pcist"]
    reach = (
        (
            "Reach",
            _with_interval(record, "reach", ".1f", " mm"),
            "How far from the target the current lies, on average.",
        )
        if record.has_reach
        else None
    )
    rows = [
        (
            "Response Scattering (ReSc)",
            _with_interval(record, "scattering", ",.0f", " mm"),
            "Larger when more cortex responds, or cortex farther from the target.",
        ),
        reach,
        (
            "Response Complexity (ReC)",
            _with_interval(record, "complexity", ".3f"),
            "Larger when the pattern over space and time is less stereotyped.",
        ),
        (
            "PCIst",
            "not available" if pcist is None else f"{pcist:.1f}",
            "A complexity from the scalp signals alone, without sources.",
        ),
    ]
    return [row for row in rows if row]


def further_indices(record: Record) -> list[tuple[str, str]]:
    indices, reliability = record.indices, record.indices.get("split_half_reliability")
    return [
        ("Complexity rate", _with_interval(record, "complexity_rate", ".4f", " bits a cell")),
        ("Significant sources", f"{indices['n_significant_sources']} of {len(record.significant)}"),
        ("Significant cells in ReC's matrix", f"{indices['active_fraction']:.2%}"),
        *([] if reliability is None else [("Split-half reliability", f"{reliability:.2f}")]),
    ]


def headline_rows(record: Record) -> list[tuple[str, str]]:
    return [(name, value) for name, value, _ in main_indices(record)] + further_indices(record)


def _with_interval(record: Record, name: str, style: str, unit: str = "") -> str:
    if record.indices[name] is None:
        return "not available"
    text = f"{record.indices[name]:{style}}{unit}"
    if name not in record.indices.get("intervals", {}):
        return text
    low, high = record.indices["intervals"][name]
    return f"{text} (95% interval {low:{style}} to {high:{style}})"


def matrix_sentence(record: Record) -> str:
    """Which matrix each index uses."""
    spread = "ReSc and reach use" if record.has_reach else "ReSc uses"
    own = f"{spread} the significant sources of the method {record.settings['method']}."
    if record.has_distributed_matrix:
        return f"{own} ReC uses a matrix of its own, from a fixed minimum norm."
    return f"{own} ReC uses the same matrix."


def definition_warnings(record: Record) -> list[str]:
    if record.index_definition == INDEX_DEFINITION:
        return []
    return [
        f"These indices follow definition {record.index_definition}; this srcmodel computes definition "
        f"{INDEX_DEFINITION}. The two do not compare. Analyse the recording again for the current values."
    ]


def inference_rows(record: Record) -> list[tuple[str, str]]:
    facts = {name: record.settings[name] for name in ("method", "significance")}
    facts |= {"index_definition": record.index_definition, "head": record.head.name}
    return [(name.replace("_", " "), as_text(value)) for name, value in (facts | record.inferred).items()]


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


def shown_states(record: Record) -> pd.DataFrame:
    """A column for each state."""
    columns = {
        state: {"Trials": str(each.evoked.nave)}
        | {name: value for name, value, _ in main_indices(each)}
        | ({} if each.regions.empty else {"Responding regions": count_of_regions(each)})
        for state, each in record.states.items()
    }
    return pd.DataFrame(columns).rename_axis("").reset_index()


def shown_regions(record: Record) -> pd.DataFrame:
    """The responding ones, numbered as in the pictures."""
    rows = [
        {
            "": number,
            "Region": spelled_out(str(name)),
            "Confidence": _confidence(row["confidence"]),
            "Onset (ms)": _onset(row),
            "Peak (ms)": f"{row['peak_time'] * 1e3:.0f}",
            "Peak (nAm)": f"{row['peak_current'] * 1e9:.2f}",
            "Area (mm²)": f"{row['significant_area']:,.0f}",
            "From target (mm)": f"{row['distance']:.0f}",
            "MNI": "{mni_x:.0f}, {mni_y:.0f}, {mni_z:.0f}".format_map(row),
        }
        for number, (name, row) in enumerate(record.responding_regions.iterrows(), start=1)
    ]
    return pd.DataFrame(rows)


def _confidence(value: float) -> str:
    """Rounded down, so that a doubtful region never reads 0.90."""
    if pd.isna(value):
        return "not rated"
    return f"{math.floor(100 * value) / 100:.2f}, {'sure' if value >= SURE else 'doubtful'}"


def _onset(region: pd.Series) -> str:
    has_interval = pd.notna(region["onset_earliest"])  # an older result has none
    return f"{1e3 * region['onset']:.0f}" + (f" ({onset_interval(region)})" if has_interval else "")


def onset_interval(region: pd.Series) -> str:
    """In ms."""
    start = f"{1e3 * region['onset_earliest']:.0f}" if region["onset_resolved"] else "unresolved, up"
    return f"{start} to {1e3 * region['onset_latest']:.0f}"


def count_of_regions(record: Record) -> str:
    """How many responded, and how many of those are sure."""
    confidence = record.responding_regions["confidence"]
    return f"{len(confidence)}" + f" ({(confidence >= SURE).sum()} sure)" * bool(confidence.notna().any())


def shown_connections(record: Record) -> pd.DataFrame:
    """The significant ones."""
    assert record.connections is not None
    found = record.connections[record.connections["significant"]].sort_values("p_value", kind="stable")
    return found[["first", "second", "band", "measure", "before", "after", "p_value"]].round(3)
