"""What a linear mixed model returns."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The result of a linear mixed model, as ``mixed_model`` returns it.

    Attributes
    ----------
    effects : pandas.DataFrame
        The type III F tests, which test each term given all others. There is one row for each covariate,
        factor and interaction (named like ``"drug x time"``). The columns are ``F``, its degrees of freedom
        ``df1`` and ``df2``, and ``p``.
    contrasts : pandas.DataFrame
        One row for each pair of a factor's levels. The columns are:

        - ``factor``, ``a``, ``b``: the factor and the two levels, in sorted order.
        - ``difference``: the mean of ``a`` less that of ``b``, in the outcome's unit. The levels of other
          factors count equally in these means.
        - ``se``, ``df``: its standard error and degrees of freedom.
        - ``p_tukey``: the Tukey-Kramer p, which is corrected over the pairs of that factor.
    subject_variance : float
        The variance of the subjects' intercepts, in the outcome's unit squared.
    residual_variance : float
        The variance of the residuals, in the outcome's unit squared.
    n_observations : int
        The number of rows used.
    n_dropped : int
        The number of rows left out for a missing or infinite value.
    degrees_of_freedom : str
        How the degrees of freedom were found. ``mixed_model`` always gives ``"Satterthwaite"``.
    formula : str
        The model, in the notation of the R package lme4.
    variances : dict of str to float
        The variance of each random effect, by its name in ``formula``. That of a slope is for the
        covariate scaled to a standard deviation of 1.

    Examples
    --------
    >>> import pandas as pd
    >>> from srcmodel import statistics
    >>> table = pd.DataFrame({"subject": list("aabbccdd"), "time": ["pre", "post"] * 4})
    >>> table["y"] = [10, 11, 20, 23, 30, 31, 40, 43]  # simulated: a mean rise of 2
    >>> model = statistics.mixed_model(table, "y", "time")
    >>> model.formula
    'y ~ time + (1 | subject)'
    >>> model.contrasts[["a", "b", "difference"]].round(2).to_dict("records")
    [{'a': 'post', 'b': 'pre', 'difference': 2.0}]
    """

    effects: pd.DataFrame
    contrasts: pd.DataFrame
    subject_variance: float
    residual_variance: float
    n_observations: int
    n_dropped: int
    degrees_of_freedom: str = "between-within"
    formula: str = ""
    variances: dict[str, float] = field(default_factory=dict)
