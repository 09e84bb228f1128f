"""The stages in order, for one recording and its states. Start with `stages.py`."""
