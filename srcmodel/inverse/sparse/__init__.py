"""Sparse Bayesian learning over the patches of `model/dictionary.py`. docs/methods.md describes the model.

`solver` calls `spectrum`, `components`, `learning` and `extent`, in that order.
"""
