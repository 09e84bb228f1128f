"""Find the pulses in a continuous recording, from annotations, trigger channels and the pulse artefact."""
