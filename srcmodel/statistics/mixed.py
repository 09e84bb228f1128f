"""Linear mixed models, with random effects that are chosen from the design."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from srcmodel.statistics.fitting import Fitted, fit_model
from srcmodel.support.arguments import checks_types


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
        - ``difference``: the mean of ``a`` minus that of ``b``, in the outcome's unit. The levels of other
          factors count equally in these means.
        - ``se``, ``df``: its standard error and degrees of freedom.
        - ``p_tukey``: the Tukey-Kramer p, which is corrected over the pairs of that factor.
        - ``lower``, ``upper``: the difference's 95% confidence interval, which is not corrected.
    subject_variance : float
        The variance of the subjects' intercepts, in the outcome's unit squared. It is 0 with one row each.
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
    robust_terms : tuple of str
        The terms whose test and contrasts allow for unequal variances. Their ``df1`` may be a fraction.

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
    robust_terms: tuple[str, ...] = ()


@checks_types
def mixed_model(
    table: pd.DataFrame,
    outcome: str,
    factors: str | Sequence[str],
    *,
    covariates: str | Sequence[str] = (),
    subject: str = "subject",
    interactions: bool = True,
    random: Sequence[str] | None = None,
    equal_variances: bool | None = None,
) -> MixedModel:
    """Fit a linear mixed model to repeated measures, and test its terms.

    The model is ``y = X β + u + ε``, with fixed effects β, random effects u and residuals ε. It is fitted
    by restricted maximum likelihood (REML). It gives type III F tests and Tukey-Kramer contrasts, with
    Satterthwaite's degrees of freedom, as R's lmerTest does (Kuznetsova et al. 2017, Journal of Statistical
    Software 82, issue 13). With one row for each subject it is the ordinary linear model.

    Parameters
    ----------
    table : pandas.DataFrame
        One row for each observation. Rows with a missing or infinite value are left out. Of a study's table
        with states the pooled rows are used, or the states' rows if ``trial_state`` is a factor.
    outcome : str
        The numeric column to model.
    factors : str or sequence of str
        The columns whose values are categories, such as drug or time. They may vary within or between
        subjects.
    covariates : str or sequence of str, default ()
        Numeric columns that enter as linear terms, without interactions.
    subject : str, default "subject"
        The column that names the subject.
    interactions : bool, default True
        Whether to include all interactions of the factors. They need data in every combination of levels.
    random : sequence of str, optional
        The groupings within a subject that get a random intercept, such as ``"day"`` or ``"day:target"``.
        They replace the automatic intercepts and slopes of the Notes; the subject's own intercept stays.
    equal_variances : bool, optional
        With True the tests assume one variance for all groups and conditions, as R's lmerTest does. With
        False they use cluster-robust errors (CR2; Bell and McCaffrey 2002, Survey Methodology 28, 169), which
        allow for unequal variances as Welch's test does. By default a term gets the robust test if its data
        contradict equal variances and the robust p is the larger.

    Returns
    -------
    MixedModel
        The F tests (``effects``), the pairwise ``contrasts``, the variances and the ``formula``.

    Notes
    -----
    Each subject has a random intercept. So has each level of a factor, or each combination of levels, within a
    subject, if it holds several rows. Such rows share a day, a cap or a coil, and are not independent evidence.
    A covariate gets a random slope if the median subject has more than two values of it.

    If the subjects' variance is estimated as zero, as after ``within_subject_z``, the within-subject terms are
    tested with subjects as a fixed effect. Otherwise the subjects' equal means would make the residual variance
    seem too small.

    The manual's page "Statistics" describes the tests for unequal variances, and gives the rates of false positives.

    Examples
    --------
    >>> import pandas as pd
    >>> from srcmodel import statistics
    >>> table = pd.DataFrame({"subject": list("aabbccdd"), "time": ["pre", "post"] * 4})
    >>> table["y"] = [10, 11, 20, 23, 30, 31, 40, 43]  # simulated: rises of 1, 3, 1 and 3
    >>> effects = statistics.mixed_model(table, "y", "time").effects
    >>> effects.loc["time"].round(2).to_dict()  # here F is the square of the paired t
    {'F': 12.0, 'df1': 1.0, 'df2': 3.0, 'p': 0.04}
    """
    groupings = None if random is None else [tuple(each.split(":")) for each in _names(random)]
    fitted = fit_model(
        table,
        outcome,
        _names(factors),
        covariates=_names(covariates),
        subject=subject,
        interactions=interactions,
        groupings=groupings,
    )
    return summary_of(fitted, equal_variances)


def summary_of(fitted: Fitted, equal_variances: bool | None) -> MixedModel:
    """Test each term of a fitted model. `mixed_model` describes `equal_variances`."""
    effects, robust_terms = {}, []
    for term in fitted.design.columns:
        contrasts = fitted.of_term(term)
        effects[term] = fitted.classical_test(contrasts)
        if equal_variances:
            continue
        robust = fitted.robust_test(contrasts)
        if equal_variances is False or (
            robust.contradicts_equal_variances and robust.effect["p"] > effects[term]["p"]
        ):
            robust_terms.append(term)
            effects[term] = robust.effect
    variances = fitted.variances
    return MixedModel(
        effects=pd.DataFrame([{"term": term} | each for term, each in effects.items()]).set_index("term"),
        contrasts=_contrasts(fitted, robust_terms),
        subject_variance=float(variances[0]) if fitted.random_names else 0.0,
        residual_variance=float(variances[-1]),
        n_observations=len(fitted.rows),
        n_dropped=fitted.n_dropped,
        degrees_of_freedom="Satterthwaite",
        formula=fitted.formula,
        variances=dict(zip(fitted.random_names, variances.tolist(), strict=False)),
        robust_terms=tuple(robust_terms),
    )


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _contrasts(fitted: Fitted, robust_terms: list[str]) -> pd.DataFrame:
    """Compare all pairs of each factor's levels by the Tukey-Kramer test (Kramer 1956, Biometrics 12, 307).

    For a difference d of marginal means, √2 |d| / SE follows the studentised range distribution of that many levels.
    """
    rows = []
    for name, levels in fitted.design.levels.items():
        for a, b in combinations(levels, 2):
            weights = fitted.of_cell({name: a}) - fitted.of_cell({name: b})
            found = fitted.estimate(weights, is_robust=name in robust_terms)
            size = np.sqrt(2) * abs(found.value) / found.se
            p = found.p if len(levels) == 2 else stats.studentized_range.sf(size, len(levels), found.df)
            rows.append([name, a, b, *found, p, *found.interval])
    return pd.DataFrame(
        rows, columns=["factor", "a", "b", "difference", "se", "df", "p_tukey", "lower", "upper"]
    )
