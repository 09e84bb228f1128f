"""A result's numbers as people read them."""

from typing import Any

from srcmodel.checks.evidence import listed
from srcmodel.result.cleaning import CleaningStep
from srcmodel.result.record import INDEX_DEFINITION, Record


def headline_rows(record: Record) -> list[tuple[str, str]]:
    indices, reliability = record.indices, record.indices.get("split_half_reliability")
    return [
        ("Response Scattering (ReSc)", _with_interval(record, "scattering", ",.0f", " mm")),
        *([("Reach", _with_interval(record, "reach", ".1f", " mm"))] if record.has_reach else []),
        ("Response Complexity (ReC)", _with_interval(record, "complexity", ".3f")),
        ("Complexity rate", _with_interval(record, "complexity_rate", ".4f", " bits a cell")),
        ("PCIst", "not available" if indices["pcist"] is None else f"{indices['pcist']:.1f}"),
        ("Significant sources", f"{indices['n_significant_sources']} of {len(record.significant)}"),
        ("Significant cells in ReC's matrix", f"{indices['active_fraction']:.2%}"),
        *([] if reliability is None else [("Split-half reliability", f"{reliability:.2f}")]),
    ]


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
