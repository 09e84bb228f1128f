"""MAT files: distinguish SPM, Brainstorm, EEGLAB, FieldTrip and plain arrays."""

from pathlib import Path
from typing import Any

from srcmodel.read.formats.building import Reading
from srcmodel.read.formats.matlab import brainstorm, eeglab, fieldtrip, spm
from srcmodel.read.formats.matlab.structures import load, records
from srcmodel.read.positions.digitised import Digitised
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.remarks import Remarks


def read(path: Path, variable: str | None = None) -> Reading:
    content = load(path)
    if spm.is_header(content.get("D")):
        return spm.from_header(content["D"], path)
    if {"F", "Time"} <= set(content):
        return brainstorm.read(path)
    found = {name: value for name, value in content.items() if _is_recording(value)}
    if eeglab.is_dataset(content):  # saved field by field
        found["data"] = content
    else:
        found |= {name: fieldtrip.only(content, name) for name in fieldtrip.data_fields(content)}
    if not found:
        raise InputError(
            f"{path} holds no recording of SPM, Brainstorm, EEGLAB or FieldTrip, nor an array with `times` and "
            f"`labels`. Its variables are: {', '.join(content)}."
        )
    if variable is None and len(found) > 1:
        raise InputError(f"{path} holds several recordings: {', '.join(found)}. Choose with `variable`.")
    variable = variable or next(iter(found))
    if variable not in found:
        raise unknown_name("variable", variable, found)
    if eeglab.is_dataset(found[variable]):
        recording, remarks = eeglab.from_dataset(found[variable], path)
    else:
        recording, remarks = fieldtrip.from_structure(found[variable])
    return Reading(recording, Remarks({"variable": variable}) + remarks)


def files(path: Path) -> list[Path]:
    content = load(path, ["D", "ChannelFlag"])
    if spm.is_header(content.get("D")):
        return [spm.data_file(content["D"], path)]
    return brainstorm.files(path) if "ChannelFlag" in content else [path.with_suffix(".fdt")]


def positions(path: Path) -> Digitised:
    """Read the electrodes in a MAT file or an EEGLAB .set, whether or not it also holds a recording."""
    content = load(path)
    if "Channel" in content:
        return brainstorm.positions(content)
    if spm.is_header(content.get("D")):
        return spm.positions(content["D"])
    for each in (content, *(value for value in content.values() if isinstance(value, dict))):
        if records(each.get("chanlocs"), "labels"):
            return eeglab.positions(each)
        if isinstance(each.get("elec"), dict):
            return fieldtrip.positions(each["elec"])
        if {"labels", "X", "Y", "Z"} <= set(each):
            return eeglab.positions({"chanlocs": each})
        if "label" in each and {"elecpos", "chanpos", "pnt"} & set(each):
            return fieldtrip.positions(each)
    raise ValueError(
        "it has neither EEGLAB's `chanlocs`, FieldTrip's `elec`, nor the sensors of SPM or Brainstorm"
    )


def _is_recording(value: Any) -> bool:
    return isinstance(value, dict) and (eeglab.is_dataset(value) or bool(fieldtrip.data_fields(value)))
