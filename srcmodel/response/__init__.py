"""From clean trials to one referenced, baseline-corrected response, with its windows, rank and noise."""
