"""The settings that the function and the command line share."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from srcmodel.settings import parsers
from srcmodel.settings.docstring import with_parameters
from srcmodel.settings.fields import Fields
from srcmodel.support.errors import InputError


@with_parameters
@dataclass(frozen=True, kw_only=True)
class Settings(Fields):
    """Every choice of an analysis, validated on creation.

    Each field is also a keyword of ``analyze`` and ``run_study``, which take a whole ``Settings`` as their
    ``preset``. Times are in seconds from the pulse and lengths in millimetres. A value may also be the text
    that the command line takes, such as ``"0.02,0.3"``, and ``rois`` may be a dict of names and places.

    A description that opens with a method or test, as in "gaussian:", applies to that one alone. ReSc is
    Response Scattering, ReC is Response Complexity, an ROI is a region of interest, and PCIst is the
    state-transition perturbational complexity index. The manual's page "Settings" says more.

    Parameters
    ----------
    {parameters}

    Examples
    --------
    >>> import srcmodel
    >>> settings = srcmodel.Settings(target="M1", window=(0.02, 0.3), rois={"hand": (-37, -21, 58, 10)})
    >>> settings.method, settings.window
    ('sparse', (0.02, 0.3))
    """

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            try:
                object.__setattr__(self, setting.name, setting.metadata["parse"](value))
            except InputError:
                raise
            except ValueError as expected:
                raise InputError(f"`{setting.name}` must be {expected}; got {value!r}.") from None

    @property
    def baseline_window(self) -> tuple[float, float]:
        """The start and end of the baseline that is asked for, in s.

        It is ``baseline`` if that is set. Otherwise it is Gaggioni's 100 ms with the test "zscore", or else
        half a second, to know the noise better. An open start is given as -10 s. An analysis cuts the window
        to its epoch, and records what it used in ``result.inferred["baseline"]``.
        """
        start, stop = self.baseline or (-0.1 if self.significance == "zscore" else -0.5, -0.001)
        return -parsers.LONGEST_WINDOW_SECONDS if start is None else start, stop

    @property
    def files(self) -> dict[str, str]:
        """The paths of the target, masks and regions of interest that are given as files, by their role."""
        named: dict[str, object] = {"target": self.target}
        named |= {f"mask {number}": each for number, each in enumerate(self.mask, 1)}
        named |= {f"roi {name}": place for name, place in self.rois.items()}
        return {role: str(value) for role, value in named.items() if parsers.is_file(value)}

    def as_record(self) -> dict[str, Any]:
        """Give the settings as plain values that JSON can hold.

        Returns
        -------
        dict
            Every field by its name. Tuples become lists, and a file is given by its name without its folder.

        Examples
        --------
        >>> settings.as_record()["window"]
        [0.02, 0.3]
        """
        record = asdict(self)
        record |= {"target": _portable(self.target), "mask": [_portable(each) for each in self.mask]}
        record["rois"] = {name: _portable(place) for name, place in self.rois.items()}
        return json.loads(json.dumps(record))


def _portable(value: Any) -> Any:
    return Path(value).name if parsers.is_file(value) else value
