"""Clean several recordings as one, such as those before and after a drug, so that the same is removed from each."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from srcmodel.clean.chains.cleaner import Cleaned
from srcmodel.clean.cutting.recordings import Averages, History
from srcmodel.pipeline.inputs import Opened
from srcmodel.read.conditions import Data, Original
from srcmodel.read.opening import open_conditions
from srcmodel.read.recording import Recording
from srcmodel.settings.settings import Settings
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks

_PART = "part of the session"


class Part(NamedTuple):
    name: str
    recording: Data
    sham: Data | None
    settings: Settings  # they choose the part's conditions


class Session(NamedTuple):
    """The analysis of each part gets all parts in the same order, and so finds the same spatial filters."""

    parts: tuple[Part, ...]
    own: int | None  # the index of the part that is analysed, or None if they all are, as in a comparison


@dataclass(eq=False)
class Alone:
    """This takes the place of a `Joint` for a recording that is cleaned by itself."""

    originals: dict[str, Original]

    def merged(self, recordings: list[Recording], history: History) -> tuple[list[Recording], History]:
        return recordings, history

    def analysed_parts(self, cleaned: Cleaned) -> tuple[Cleaned, Remarks]:
        return cleaned, Remarks()


@dataclass(eq=False)
class Joint:
    """Merges the parts into one recording and one sham for cleaning, and afterwards picks out the analysed parts."""

    originals: dict[str, Original]  # part by part; the first has the plain roles
    analysed: range  # the indices of the parts that are analysed
    n_roles: int
    _given: list[Recording] = field(default_factory=list)  # those of all parts, without their data

    @classmethod
    def of(cls, session: Session, opened: Opened) -> tuple["Joint", Remarks]:
        """`opened` is the first of the parts that are analysed. The others are opened here."""
        analysed = range(len(session.parts)) if session.own is None else range(session.own, session.own + 1)
        originals: dict[str, Original] = {}
        warnings: list[str] = []
        for number, part in enumerate(session.parts):
            conditions, notes = opened.originals, Notes(is_silent=True)
            if number != analysed[0]:
                conditions = open_conditions(part.recording, part.sham, part.settings, notes)
            if number in analysed:
                warnings += [f"In {part.name}: {each}" for each in notes.for_result().warnings]
            originals |= {role_in_part(role, number): each for role, each in conditions.items()}
        return cls(originals, analysed, len(opened.originals)), Remarks(warnings=tuple(warnings))

    def merged(self, recordings: list[Recording], history: History) -> tuple[list[Recording], History]:
        """Join the parts. The trials are numbered consecutively across them, for the record of the cleaning."""
        joined, averages = [], []
        self._given = [replace(each, data=np.empty(0)) for each in recordings]
        for role in range(self.n_roles):
            parts, earlier = recordings[role :: self.n_roles], history.averages[role :: self.n_roles]
            counts = [len(each.data) for each in parts]
            table = pd.DataFrame({"trial": range(sum(counts)), _PART: np.repeat(range(len(parts)), counts)})
            table["row"] = table.groupby(_PART).cumcount()
            data = np.concatenate([each.data for each in parts])
            joined.append(replace(parts[0], data=data, nave=len(data), metadata=table, unit="V"))
            mean = np.average([each.like(own) for each, own in zip(earlier, parts, strict=True)], 0, counts)
            averages.append(Averages(parts[0].info["ch_names"], parts[0].times, *mean))
        return joined, replace(history, averages=averages, with_holes=[])

    def analysed_parts(self, cleaned: Cleaned) -> tuple[Cleaned, Remarks]:
        """Take the cleaned trials apart again. The recordings come part by part, each followed by its sham."""
        recordings, n_dropped = [], []
        for number in self.analysed:
            for role, joined in enumerate(cleaned.recordings):
                given = self._given[number * self.n_roles + role]
                assert joined.metadata is not None and given.metadata is not None
                is_own = joined.metadata[_PART] == number
                metadata = given.metadata.iloc[joined.metadata.loc[is_own, "row"]]
                own = joined.subset(np.flatnonzero(is_own))
                recordings.append(replace(own, metadata=metadata, unit=given.unit))
                n_dropped.append(given.nave - own.nave)
        return replace(cleaned, recordings=recordings), Remarks({"bad_trials_found": n_dropped})


def role_in_part(role: str, number: int) -> str:
    """Name the recording or the sham of a part, counted from 0. The first part has the plain names."""
    return f"{role} {number + 1}" if number else role
