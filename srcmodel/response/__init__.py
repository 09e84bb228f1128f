"""Turn clean trials into one referenced, baseline-corrected response, and model the noise that is left in it."""
