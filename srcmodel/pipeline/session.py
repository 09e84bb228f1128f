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

_PART = "part of the session"


class Part(NamedTuple):
    name: str
    recording: Data
    sham: Data | None
    settings: Settings  # they choose the part's conditions


class Session(NamedTuple):
    """The analysis of each part gets all parts in the same order, and so finds the same spatial filters."""

    parts: tuple[Part, ...]
    own: int  # the index of the part that is analysed


@dataclass(eq=False)
class Alone:
    """This takes the place of a `Joint` for a recording that is cleaned by itself."""

    originals: dict[str, Original]

    def merged(self, recordings: list[Recording], history: History) -> tuple[list[Recording], History]:
        return recordings, history

    def own_part(self, cleaned: Cleaned, notes: Notes) -> Cleaned:
        return cleaned


@dataclass(eq=False)
class Joint:
    """Merges the parts into one recording and one sham for cleaning, and afterwards picks out the analysed part."""

    originals: dict[str, Original]  # part by part; the first has the plain roles
    own: int
    n_roles: int
    _given: list[Recording] = field(default_factory=list)  # the analysed part's, without their data

    @classmethod
    def of(cls, session: Session, opened: Opened, notes: Notes) -> "Joint":
        originals: dict[str, Original] = {}
        for number, part in enumerate(session.parts):
            conditions = (
                opened.originals
                if number == session.own
                else open_conditions(part.recording, part.sham, part.settings, Notes(is_silent=True))
            )
            originals |= {
                f"{role} {number + 1}" if number else role: each for role, each in conditions.items()
            }
        notes.infer(cleaned_together=[part.name for part in session.parts])
        return cls(originals, session.own, len(opened.originals))

    def merged(self, recordings: list[Recording], history: History) -> tuple[list[Recording], History]:
        """Join the parts. The trials are numbered consecutively across them, for the record of the cleaning."""
        joined, averages = [], []
        for role in range(self.n_roles):
            parts, earlier = recordings[role :: self.n_roles], history.averages[role :: self.n_roles]
            self._given.append(replace(parts[self.own], data=np.empty(0)))
            counts = [len(each.data) for each in parts]
            table = pd.DataFrame({"trial": range(sum(counts)), _PART: np.repeat(range(len(parts)), counts)})
            table["row"] = table.groupby(_PART).cumcount()
            data = np.concatenate([each.data for each in parts])
            joined.append(replace(parts[0], data=data, nave=len(data), metadata=table, unit="V"))
            mean = np.average([each.like(own) for each, own in zip(earlier, parts, strict=True)], 0, counts)
            averages.append(Averages(parts[0].info["ch_names"], parts[0].times, *mean))
        return joined, replace(history, averages=averages, with_holes=[])

    def own_part(self, cleaned: Cleaned, notes: Notes) -> Cleaned:
        recordings = []
        for joined, given in zip(cleaned.recordings, self._given, strict=True):
            assert joined.metadata is not None and given.metadata is not None
            own = joined.subset(np.flatnonzero(joined.metadata[_PART] == self.own))
            rows = joined.metadata.loc[joined.metadata[_PART] == self.own, "row"]
            recordings.append(replace(own, metadata=given.metadata.iloc[rows], unit=given.unit))
        notes.infer(bad_trials_found=[a.nave - b.nave for a, b in zip(self._given, recordings, strict=True)])
        return replace(cleaned, recordings=recordings)
