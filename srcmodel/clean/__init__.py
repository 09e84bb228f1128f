"""Clean recordings: first along time in each channel, then with spatial filters that use the lead field."""
