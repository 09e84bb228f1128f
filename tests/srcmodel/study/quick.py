"""The cheapest source analysis, for tests that are about the study and not about its sources."""

CHEAP_SOURCES = {
    "method": "mne",
    "significance": "zscore",
    "complexity_from": "method",
    "window": (0.005, 0.06),
}
QUICK = {"figures": False, "jobs": 1, **CHEAP_SOURCES}
CHEAP_FLAGS = ["--method=mne", "--significance=zscore", "--complexity-from=method", "--window=0.005,0.06"]
