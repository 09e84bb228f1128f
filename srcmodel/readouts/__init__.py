"""Measures of brain state, and other measures from the TMS-EEG papers, as functions on MNE objects.

Each is imported on first use, so that an analysis without figures loads no plotting library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
