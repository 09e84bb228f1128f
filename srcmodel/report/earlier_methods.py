"""The sentences of the methods section for results that were stored before there were generators.

They are keyed by the definition of the indices. Their thresholds are written out, since the code that used them
is gone.
"""

CALIBRATED_TEST_OF_DEFINITION_1 = (
    "A source counted as significant if it passed a maximum-statistic test over sources and time at a family-wise "
    "level of {alpha:g}, with a null distribution from {null}."
)
SIGNIFICANCE_OF_SPARSE = {
    2: (
        "If this test was passed, a source counted as significant while a fitted patch that covered it was expected "
        "to exceed 20% of its peak."
    ),
    3: (
        "If this test was passed, a source counted as significant while a fitted patch that covered it was expected, "
        "from its onset on, to exceed 20% of its own peak and 10% of the strongest patch's peak."
    ),
}
RESPONDING_REGIONS = {
    2: (
        "A region counted as responding if 150 mm² of it, or half of a smaller region or response, were significant "
        "at the same time. Its onset was the time at which the first deflection to reach half of its peak rose "
        "through 20% of that peak."
    ),
    3: (
        "A region counted as responding if 100 mm² or half of it were significant at the same time, or if it "
        "contained a local peak. The onset of a source was its first significant sample after its time course, "
        "corrected for leakage from earlier sources, had reached 25% of its peak. The onset of a region was the "
        "earliest among its sources that reached at least half of its peak current."
    ),
}
CONFIDENCE_OF_DEFINITION_3 = (
    "The time courses were taken from a model in which each group of patches was silent until its own onset. "
    "The priors mildly favoured patches at the target, and later onsets at greater distances from it. Confidence "
    "was estimated from refits without those priors, with added noise and head-model error and with fewer patches "
    "and electrodes. A confidence of at least 0.9 was considered high."
)
