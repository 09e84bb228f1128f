"""What was found, in a few plain sentences. The report opens with them and the command ends with them."""

import pandas as pd

from anatomy.region_names import spelled_out
from anatomy.regions import WHOLE_CORTEX
from srcmodel.report.titles import stimulated_region, stimulation
from srcmodel.result.record import Record

_NAMED = 3
_AT_ONCE_SECONDS = 0.0025  # about the usual error of an onset


def title(record: Record) -> str:
    given = record.inputs["recording"]
    name = given.get("file") or given.get("read_from")  # an object made in memory has none
    parts = [name, ", ".join(record.settings.get("condition", ()))]
    return ": ".join(filter(None, [", ".join(filter(None, parts)), stimulation(record)]))


def verdict(record: Record) -> str:
    if record.checks.empty:
        return "This result was stored before there were checks."
    if failed := len(record.failed_checks):
        return f"{_counted(failed, 'check')} failed. Do not use these numbers until that is dealt with."
    is_advice = record.checks["kind"] == "advice"
    n_warnings = len(record.warnings)
    return f"All {(~is_advice).sum()} checks passed" + (
        f", with {_counted(n_warnings, 'warning')}." if n_warnings else "."
    )


def findings(record: Record) -> str:
    """Where it began, where it went, and when."""
    if not record.significant.any():
        return "No source is significant: there is no response that can be told from noise."
    regions = record.responding_regions
    if record.regions.empty:
        return "This result was stored before regions were named. Analyse the recording again for them."
    if regions.empty:
        return "The significant sources lie outside the regions of the atlas."
    onset, peak = regions["onset"].iloc[0], regions["peak_current"].idxmax()
    earliest = regions[regions["onset"] <= onset + _AT_ONCE_SECONDS]
    first = (
        stimulated_region(record)
        if stimulated_region(record) in earliest.index
        else earliest["peak_current"].idxmax()
    )
    when = f"{'by' if onset <= record.times[0] else 'at'} {_ms(onset)}"
    others = f", and as early in {_counted(len(earliest) - 1, 'other region')}" * (len(earliest) > 1)
    where = f" in the {spelled_out(peak)}" * (len(regions) > 1)
    sentences = [
        _caveat(record),
        f"The response began {when} in the {spelled_out(first)}{_beside_target(record, first)}{others}.",
        _went(record, regions.drop(index=earliest.index)),
        f"Its current was greatest at {_ms(regions['peak_time'][peak])}{where}.",
        _connected(record),
    ]
    return " ".join(filter(None, sentences))


def _caveat(record: Record) -> str:
    test, is_masked = record.settings["significance"], record.settings["mask"] != [WHOLE_CORTEX]
    parts = [
        f"The test {test} also marks noise, so what follows may be no response at all."
        * (test != "calibrated"),
        f"Only the mask ({', '.join(record.settings['mask'])}) was tested." * is_masked,
    ]
    return " ".join(filter(None, parts))


def _beside_target(record: Record, region: str) -> str:
    sources = record.source_table
    if stimulated_region(record) == region:
        return ", which holds the target"
    is_own = (sources["region"] == region) & record.significant.any(axis=1)
    return f", {sources['distance'][is_own].min():.0f} mm from the target"


def _went(record: Record, later: pd.DataFrame) -> str:
    if later.empty:
        return "It reached no further region."
    strongest = later[later.index.isin(later.nlargest(_NAMED, "peak_current").index)]
    *some, last = (
        f"the {spelled_out(str(name))} (from {_ms(onset)})" for name, onset in strongest["onset"].items()
    )
    named = " and ".join(filter(None, [", ".join(some), last]))
    if len(later) <= _NAMED:
        return f"It reached {named}."
    across = (~later.index.str.endswith(record.inferred["stimulated_hemisphere"])).sum()
    return (
        f"By {_ms(later['onset'].max())} it had reached {len(later)} more regions, {across or 'none'} of them in "
        f"the unstimulated hemisphere; the strongest were {named}."
    )


def _connected(record: Record) -> str:
    if record.connections is None or record.connections.empty:
        return ""
    by_pair = record.connections.groupby(["first", "second"])["significant"].any()
    return (
        f"Lagged coupling rose in {by_pair.sum() or 'none'} of {_counted(len(by_pair), 'pair')} of regions."
    )


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.0f} ms"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
