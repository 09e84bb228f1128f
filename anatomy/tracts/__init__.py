"""Structural connectivity: a connectome, and how to build one from a tractogram's streamlines."""
