"""Sparse Bayesian learning over the patches of `model/dictionary.py`. docs/methods.md describes the model.

`solver` calls `spectrum`, `components`, `learning`, `grouping` and `cortex`, in that order, and `confidence`
follows on request. Their constants are in `inverse/parameters.py`.
"""
