"""Read the positions of the electrodes and of the coil."""
