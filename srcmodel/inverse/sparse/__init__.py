"""Sparse Bayesian learning over the patches of `model/dictionary.py`. docs/methods.md describes the model.

`solver` calls `spectrum`, `components`, `learning`, `extent` and `timing`, in that order, and later `confidence`.
`head_error` and `prior` hold what they assume.
"""
