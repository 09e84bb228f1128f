"""The MAT files of EEGLAB, FieldTrip, SPM and Brainstorm. `dispatch.py` distinguishes them."""
