"""Group-level analysis of a study's recordings: the design, the tables, the maps and their tests."""
