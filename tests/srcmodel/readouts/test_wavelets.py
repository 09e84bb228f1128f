import mne
import numpy as np
import pytest

from srcmodel.readouts.wavelets import morlet, song_cycles


@pytest.mark.parametrize(("n_samples", "step"), [(401, 2), (400, 3), (60, 1)])
def test_wavelets_are_mnes_even_where_they_outlast_the_trial(n_samples, step):
    data, hertz = np.random.default_rng(0).normal(size=(5, 1, n_samples)), np.array([4.0, 11, 40])
    data -= data.mean(axis=2, keepdims=True)
    padded = np.pad(data, ((0, 0), (0, 0), (300, 300)))
    expected = mne.time_frequency.tfr_array_morlet(padded, 200, hertz, song_cycles(hertz), output="complex")
    epochs = mne.EpochsArray(data, mne.create_info(["Cz"], 200, "eeg"))
    found = morlet(epochs, "Cz", hertz, song_cycles(hertz), step)
    np.testing.assert_allclose(found, expected[:, 0, :, 300:-300:step], atol=1e-10)
