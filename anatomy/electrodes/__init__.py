"""Electrodes: their names, their positions and their coregistration with a head."""
