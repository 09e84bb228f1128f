"""From continuous data to trials: find the spans without EEG, interpolate them, filter along time, and cut."""
