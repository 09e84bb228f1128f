import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import srcmodel
from srcmodel import InputError
from tests.helpers import LINEAR

matrices = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=24))


def plain_count(matrix):
    """The definition, by string search."""
    columns, count = ["".join(map(str, column)) for column in matrix.T.astype(int)], 1
    for index, column in enumerate(columns):
        start = 0
        for end in range(1, len(column) + 1):
            if not any(column[start:end] in text for text in [*columns[:index], column[: end - 1]]):
                count, start = count + 1, end
    return count


@settings(max_examples=400)
@given(matrices)
def test_count_equals_plain_search(matrix):
    assert srcmodel.lempel_ziv(matrix, sort=False) == plain_count(matrix)
    assert srcmodel.lempel_ziv(matrix) == plain_count(np.array(sorted(matrix.tolist(), key=sum)))


def test_complexity_is_near_one_for_noise_and_cut_below_one_percent():
    chance = np.random.default_rng(0).random((400, 200))
    assert srcmodel.response_complexity(chance < 0.5) == pytest.approx(1, abs=0.03)
    assert srcmodel.response_complexity(chance < 0.012) > 0.5
    assert [srcmodel.response_complexity(chance < share) for share in (0, 0.008, 2)] == [0, 0, 0]


@pytest.mark.parametrize("matrix", [np.ones(4), np.ones((0, 3)), [[0, 2]], [[np.nan, 1]]])
def test_count_refuses_what_is_no_binary_matrix(matrix):
    with pytest.raises(InputError, match="matrix"):
        srcmodel.lempel_ziv(matrix)


def test_lempel_ziv_known_answers(shared):
    packed = np.load(shared / "known_answers/lempel_ziv.npz")
    for name, known in json.loads((shared / "known_answers/lempel_ziv.json").read_text()).items():
        matrix = np.unpackbits(packed[name])[: np.prod(known["shape"])].reshape(known["shape"])
        assert srcmodel.lempel_ziv(matrix, sort=False) == known["count_unsorted"], name
        assert srcmodel.lempel_ziv(matrix) == known["count_sorted"], name
        expected = (known["normalised_sorted"] or 0) * (matrix.mean() >= 0.01)
        assert srcmodel.response_complexity(matrix) == pytest.approx(expected), name


def test_pcist_known_answers(shared):
    inputs = np.load(shared / "known_answers/pcist.npz")
    for name, known in json.loads((shared / "known_answers/pcist.json").read_text()).items():
        given = known["params"]
        value = srcmodel.pcist(
            inputs[known["input"] + "__x"],
            inputs[known["input"] + "__times_ms"] / 1e3,
            baseline=np.divide(given["baseline_window"], 1e3),
            window=np.divide(given["response_window"], 1e3),
            baseline_weight=given["k"],
            variance=given["max_var"] / 100,
            n_thresholds=given["n_steps"],
        )
        assert value == pytest.approx(known["pcist"], abs=1e-6), name


@given(st.integers(0, 999))
def test_pcist_of_one_channel_equals_counting_transitions(seed):
    rng, times = np.random.default_rng(seed), np.arange(-40, 30) / 100
    signal = rng.normal(size=70) * np.where(times < 0, 1, 5)
    rest, response = (np.abs(part - part[:, None]) for part in (signal[:35], signal[40:]))

    def changes(distances, threshold):
        return np.diff(distances <= threshold, axis=1).sum() / len(distances) ** 2

    best = max(
        changes(response, t) - 1.2 * changes(rest, t)
        for t in np.linspace(np.median(rest), response.max(), 100)
    )
    assert srcmodel.pcist(signal[None], times) == pytest.approx(30 * best)


def test_indices_follow_from_the_sources_by_their_definitions(evoked):
    result = srcmodel.analyze(evoked, "M1", mask="frontoparietal", baseline=(-0.1, -0.001), **LINEAR)
    table, ms = result.source_table, np.round(result.sources.times * 1e3)
    before, current = (
        result.sources.data[:, (ms >= a) & (ms <= b)].astype(float) for a, b in [(-100, -1), (5, 299)]
    )
    z = (current - before.mean(axis=1)[:, None]) / before.std(axis=1, ddof=1)[:, None]
    significant = result.significant
    assert significant.shape == (5124, 295) and 0.4 < table["in_mask"].mean() < 0.6
    assert np.sum(significant != (np.abs(z) > 4) & table[["in_mask"]].to_numpy()) <= 2  # single precision
    course = table["distance"].to_numpy() @ significant
    assert result.scattering == pytest.approx(course.mean())
    np.testing.assert_allclose(result.time_courses["scattering"], course)
    bins = [each["scattering"] for each in result.indices["scattering_bins"]]
    np.testing.assert_allclose(bins, [part.mean() for part in np.split(course, [45, 95, 145, 195, 245])])
    weighted = (table["distance"] * table["area"]).to_numpy() @ significant
    assert result.indices["scattering_area_weighted"] == pytest.approx(weighted.mean())
    assert (
        result.complexity
        == srcmodel.response_complexity(result.complexity_matrix)
        == result.time_courses["complexity"].iloc[-1]
        > 0
    )
    assert result.indices["significant_current_density"] == pytest.approx(
        np.abs(current[significant]).sum(), rel=1e-5
    )
    onsets = table[["onset_latency", "onset_earliest", "onset_latest"]].dropna().to_numpy()
    of_generators = result.generators[["onset", "onset_earliest", "onset_latest"]].to_numpy()
    assert set(map(tuple, onsets)) == set(map(tuple, of_generators))
    assert table["onset_latency"].isna().tolist() == (~significant.any(axis=1)).tolist()
    sensors = evoked.copy().apply_baseline((-0.1, -0.001))
    np.testing.assert_allclose(
        result.time_courses["field_amplitude"], sensors.data.std(axis=0)[(ms >= 5) & (ms < 300)]
    )
    assert result.indices["pcist"] == pytest.approx(
        srcmodel.pcist(sensors.set_eeg_reference().data, sensors.times)
    )


@pytest.mark.slow
def test_area_weighted_scattering_barely_depends_on_the_number_of_sources(evoked):
    few, many = (
        srcmodel.analyze(evoked, "M1", srcmodel.template_head(n_sources=n), threshold=0.1, **LINEAR).indices
        for n in (5124, 8196)
    )
    assert many["scattering"] / few["scattering"] == pytest.approx(1.6, rel=0.03)
    assert many["scattering_area_weighted"] == pytest.approx(few["scattering_area_weighted"], rel=0.03)


@pytest.mark.slow
def test_distance_options(evoked):
    whole, one_side, straight = (
        srcmodel.analyze(evoked, "M1", distance=kind, **LINEAR)
        for kind in ("geodesic", "ipsilateral", "euclidean")
    )
    left = (whole.source_table["hemisphere"] == "lh") * whole.source_table["distance"]
    assert one_side.scattering == pytest.approx((left.to_numpy() @ whole.significant).mean())
    assert 0 < straight.scattering < whole.scattering
