"""The cleaning chains: which steps each one takes, and in what order. `cleaner.py` runs a chain."""
