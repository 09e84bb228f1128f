"""What was stimulated, in the words that head figures and summaries."""

from srcmodel.result.record import Record
from srcmodel.settings.parsers import is_file


def stimulated_region(record: Record) -> str:
    return record.source_table["region"].iloc[record.grid.nearest[record.target.vertex]]


def stimulation(record: Record) -> str:
    target = record.settings["target"]
    place = (
        target
        if isinstance(target, str) and not is_file(target)
        else "MNI " + ", ".join(f"{value:g}" for value in record.target.mni)
    )
    state = f", {record.inferred['state']}" if "state" in record.inferred else ""
    return f"{'Simulated ' if record.simulated else ''}TMS at {place}{state}"


def titled(record: Record, what: str, *, by_state: bool = False) -> str:
    return f"{stimulation(record)}{', states pooled' * (bool(record.states) and not by_state)}: {what}"
