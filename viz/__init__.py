"""Figures and 3D views of arrays, MNE objects and heads.

This package is internal: the public names are those of `srcmodel`.
"""

__all__: list[str] = []
