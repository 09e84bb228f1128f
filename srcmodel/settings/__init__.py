"""The settings of an analysis. This package imports nothing heavy, so that `--help` answers at once."""
