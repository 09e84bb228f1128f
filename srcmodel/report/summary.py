"""What was found, in a few plain sentences. The report opens with them and the command ends with them."""

import pandas as pd

from anatomy.region_names import spelled_out
from anatomy.regions import WHOLE_CORTEX
from srcmodel.regions.table import SURE
from srcmodel.report.titles import stimulated_region, stimulation
from srcmodel.report.wording import onset_interval
from srcmodel.result.record import FIRST_RATED_DEFINITION, Record

_NAMED = 3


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
    """Where it began, where it went, and when. Only sure regions are named."""
    if not record.significant.any():
        return "No source is significant: there is no response that can be told from noise."
    regions = record.responding_regions
    if record.regions.empty:
        return "This result was stored before regions were named. Analyse the recording again for them."
    if regions.empty:
        return "The significant sources lie outside the regions of the atlas."
    sure = regions[regions["confidence"] >= SURE]
    if regions["confidence"].isna().all():
        story = [_not_rated(record, len(regions))]
    elif sure.empty:
        story = [
            f"There is a response, but its place is doubtful: {_counted(len(regions), 'region')}, none sure."
        ]
    else:
        first = _first(record, sure)
        others = sure.drop(index=first.index)
        named = others[others.index.isin(others.nlargest(_NAMED, "peak_current").index)]
        start = f"An unresolved onset cannot be told from the start of the window, {_ms(record.times[0])}."
        story = [
            _began(record, first, is_first_of_all=first["onset_earliest"].iloc[0] <= regions["onset"].min()),
            _went(record, named, len(others)),
            _doubtful(len(regions) - len(sure)),
            _greatest(regions),
            start * (not pd.concat([first, named])["onset_resolved"].all()),
        ]
    return " ".join(filter(None, [_caveat(record), *story, _connected(record)]))


def _not_rated(record: Record, count: int) -> str:
    if record.index_definition < FIRST_RATED_DEFINITION:
        why = "This result was stored before there was a confidence"
    else:
        why = "Only the method sparse with the calibrated test gives a confidence"
    return f"{_counted(count, 'region')} responded. {why}, so none is named as sure; the table lists them."


def _first(record: Record, sure: pd.DataFrame) -> pd.DataFrame:
    """The first sure region, and the stimulated one too if that may have begun as early."""
    may_be_first = sure["onset_earliest"] <= sure["onset"].iloc[0]
    return sure[(sure.index == sure.index[0]) | (may_be_first & (sure.index == stimulated_region(record)))]


def _began(record: Record, first: pd.DataFrame, *, is_first_of_all: bool) -> str:
    opening = "The response began" if is_first_of_all else "The first sure response was"
    is_elsewhere = stimulated_region(record) not in first.index
    away = f", {first['distance'].iloc[0]:.0f} mm from the target" * is_elsewhere
    return f"{opening} in {_listed(record, first)}{away}."


def _went(record: Record, named: pd.DataFrame, count: int) -> str:
    if named.empty:
        return "No other region is sure."
    if count == len(named):
        return f"It is also sure in {_listed(record, named)}."
    return f"It is sure in {count} more regions; the strongest are {_listed(record, named)}."


def _listed(record: Record, regions: pd.DataFrame) -> str:
    """Each with its onset and that onset's interval."""
    *some, last = (
        f"the {'stimulated ' * (name == stimulated_region(record))}{spelled_out(str(name))} "
        f"at {_ms(row['onset'])} ({onset_interval(row)})"
        for name, row in regions.iterrows()
    )
    return " and ".join(filter(None, [", ".join(some), last]))


def _greatest(regions: pd.DataFrame) -> str:
    peak = regions.loc[regions["peak_current"].idxmax()]
    where = f"the {spelled_out(str(peak.name))}" if peak["confidence"] >= SURE else "a doubtful region"
    return f"Its current was greatest at {_ms(peak['peak_time'])}{f' in {where}' * (len(regions) > 1)}."


def _doubtful(count: int) -> str:
    return f"{_counted(count, 'more region')} {'is' if count == 1 else 'are'} doubtful." * bool(count)


def _caveat(record: Record) -> str:
    test, is_masked = record.settings["significance"], record.settings["mask"] != [WHOLE_CORTEX]
    parts = [
        f"The test {test} also marks noise, so what follows may be no response at all."
        * (test != "calibrated"),
        f"Only the mask ({', '.join(record.settings['mask'])}) was tested." * is_masked,
    ]
    return " ".join(filter(None, parts))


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
