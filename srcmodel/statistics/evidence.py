"""Bayesian comparison of source models by their log evidence."""

import pandas as pd

from srcmodel.result.result import Result
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

_DECISIVE = 3.0
_SHAPING_THE_DATA = ("condition", "sham_condition", "sham_shift", "average", "trim", "window")


@checks_types
def compare_models(*results: Result) -> pd.DataFrame:
    """Rank source models of one recording by their log evidence.

    The evidence says how well a model explains the data, allowing for its complexity. It ranks models even
    on pure noise, so it does not show that there is a response. The method is that of Mattout et al. 2006
    (NeuroImage 30, 753). A difference of more than 3 counts as decisive, as when Gaggioni et al. 2018 chose
    multiple sparse priors.

    Parameters
    ----------
    *results : Result
        Two or more results of ``srcmodel.analyze``, made with the methods ``"msp"`` (multiple sparse
        priors) or ``"loreta"`` (low-resolution electromagnetic tomography). Other methods have no evidence.
        All must share the recording, head, baseline and window.

    Returns
    -------
    pandas.DataFrame
        One row for each result, best first, with its method as the index. The columns are:

        - ``log_evidence``: the natural logarithm of the evidence, approximated by the free energy.
        - ``difference``: that minus the best model's, so zero or negative.
        - ``rejected``: true where the difference is below -3.

    Examples
    --------
    This takes a few seconds, as it fits both models on the template head.

    >>> import srcmodel
    >>> evoked = srcmodel.simulate([srcmodel.Patch("M1")], sfreq=250).average()  # simulated: one patch
    >>> results = [srcmodel.analyze(evoked, "M1", method=m, significance="zscore") for m in ("loreta", "msp")]
    >>> srcmodel.compare_models(*results)["rejected"].to_dict()  # the sparse model wins
    {'msp': False, 'loreta': True}
    """
    if len(results) < 2 or not all("log_evidence" in result.inferred for result in results):
        raise InputError(
            "Give at least two results made with the methods `msp` or `loreta`: the others have no evidence."
        )
    if not all(_data_identity(result) == _data_identity(results[0]) for result in results):
        raise InputError(
            "Evidences can be compared only for the same data. Use one recording, head, baseline and window for all."
        )
    methods = pd.Index([result.settings["method"] for result in results], name="method")
    table = pd.DataFrame({"log_evidence": [result.inferred["log_evidence"] for result in results]}, methods)
    table["difference"] = table["log_evidence"] - table["log_evidence"].max()
    return table.assign(rejected=table["difference"] < -_DECISIVE).sort_values("difference", ascending=False)


def _data_identity(result: Result) -> list[object]:
    """Return everything that must be equal for two results to have modelled the same data."""
    inferred = [
        result.inferred[name] for name in ("baseline", "rank", "channels_left_out", "noise_covariance")
    ]
    return [result.inputs, *inferred, *(result.settings.get(name) for name in _SHAPING_THE_DATA)]
