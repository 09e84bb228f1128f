"""The head, its lead field, and the target, regions and connectome of an analysis."""
