"""Which source model the data support, by log evidence (Mattout et al. 2006), as Gaggioni chose MSP."""

import pandas as pd

from srcmodel.result.record import Record
from srcmodel.support.errors import InputError

_DECISIVE = 3.0
_SHAPING_THE_DATA = ("condition", "sham_condition", "average", "trim", "window")


def compare_models(*results: Record) -> pd.DataFrame:
    """Results of one recording by `msp` and `loreta`, best first.

    Columns: `log_evidence`, `difference` from the best, and `rejected`, which is true past a
    difference of 3. Evidence ranks models; it does not show that there is a response.
    """
    if len(results) < 2 or not all("log_evidence" in result.inferred for result in results):
        raise InputError(
            "Give at least two results made with the methods `msp` or `loreta`: the others have no evidence."
        )
    if not all(_data_identity(result) == _data_identity(results[0]) for result in results):
        raise InputError(
            "Evidences compare only for the same data. Use one recording, head, baseline and window for all."
        )
    methods = pd.Index([result.settings["method"] for result in results], name="method")
    table = pd.DataFrame({"log_evidence": [result.inferred["log_evidence"] for result in results]}, methods)
    table["difference"] = table["log_evidence"] - table["log_evidence"].max()
    return table.assign(rejected=table["difference"] < -_DECISIVE).sort_values("difference", ascending=False)


def _data_identity(result: Record) -> list[object]:
    inferred = [
        result.inferred[name] for name in ("baseline", "rank", "channels_left_out", "noise_covariance")
    ]
    return [result.inputs, *inferred, *(result.settings[name] for name in _SHAPING_THE_DATA)]
