"""The default solver: sparse Bayesian learning over the cortical patches of `model/dictionary.py`.

`solver.py` calls `components`, `learning`, `grouping`, `extent` and `cortex`, in that order. `confidence` runs
later, on request. Their constants are in `inverse/parameters.py`, and docs/methods.md describes the model.
"""
