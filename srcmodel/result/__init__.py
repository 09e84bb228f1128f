"""What an analysis found, and its folder on disk. `report/result.py` adds the methods that save and draw it."""
