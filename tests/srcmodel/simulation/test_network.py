"""Coupled areas, against SciPy's solution of their equation."""

import numpy as np
import pytest
from scipy import integrate

import srcmodel
from srcmodel import Network, Patch
from tests.helpers import M1, RIGHT_AG

TIMES = np.arange(-20, 300) / 1e3
AREAS = [Patch(M1), Patch(RIGHT_AG, frequency=13, decay=0.05, moment=30e-9), Patch("mPFC")]


def centre(head, area):
    return head.cortex.white.points[Patch(area.centre, radius=0).members(head)][0]


def test_a_driven_area_follows_its_equation_and_an_unconnected_one_is_silent(head):
    first, second, _ = AREAS
    network = Network(AREAS, [[9, 0, 0], [0.7, 0, 0], [0, 0, 0]], speed=4, synapse=0.002, fatigue=0.1)
    delay = 0.002 + np.linalg.norm(centre(head, first) - centre(head, second)) / 4e3
    stiffness = (2 * np.pi * 13) ** 2 + 1 / 0.05**2

    def slope(time, state):
        drive = (
            0.7 * np.exp(-max(time, 0) / 0.1) * np.tanh(first.course(np.array(time - delay)) / first.moment)
        )
        return [state[1], stiffness * (drive - state[0]) - 2 * state[1] / 0.05]

    solved = integrate.solve_ivp(slope, TIMES[[0, -1]], [0, 0], t_eval=TIMES, max_step=5e-4).y[0]
    courses = network.courses(head, TIMES)
    np.testing.assert_array_equal(courses[0], first.course(TIMES))
    np.testing.assert_allclose(courses[1] / second.moment, solved, atol=0.02 * solved.max())
    assert not courses[1, first.onset + delay >= TIMES].any() and not courses[2].any()


def test_one_area_alone_gives_the_trials_of_its_patch():
    alone, coupled = (
        srcmodel.simulate(each, n_trials=2, sfreq=250).get_data() for each in (AREAS[0], Network(AREAS[:1]))
    )
    np.testing.assert_allclose(coupled, alone, atol=1e-15)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"areas": []}, "areas"),
        ({"areas": AREAS[0]}, "areas"),
        ({"areas": ["M1"]}, "areas"),
        ({"weights": [1, 2, 3]}, "3 x 3"),
        ({"weights": "strong"}, "weights"),
        ({"weights": np.nan}, "weights"),
        ({"speed": 0}, "speed"),
        ({"synapse": -1}, "synapse"),
    ],
)
def test_a_wrong_network_is_refused(options, named):
    with pytest.raises(srcmodel.InputError, match=named):
        Network(**{"areas": AREAS} | options)
