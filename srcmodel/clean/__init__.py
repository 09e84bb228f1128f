"""From recordings to clean trials: along time first, then across channels with the help of the lead field."""
