"""Distances that a second process measures are those of the first, and its failure costs nothing but time."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import srcmodel
from anatomy.sources.geodesic import cortical_distances
from anatomy.sources.second_process import SecondProcess
from data_fetchers import products
from tests.helpers import LINEAR

pytestmark = pytest.mark.slow

ORIGIN, TARGETS = 2000, np.arange(0, 20_000, 97)


@pytest.fixture
def started(tmp_path, monkeypatch):
    """An empty cache, in which even the template is worth a second process. Lists those that were started."""
    processes = []
    monkeypatch.setenv("SRCMODEL_CACHE", str(tmp_path))
    monkeypatch.setattr(products, "_VERTICES_FOR_A_PROCESS", 0)
    monkeypatch.setattr(products, "allowed_threads", lambda: 2)
    monkeypatch.setattr(products, "SecondProcess", lambda: _noted(SecondProcess(), processes))
    return processes


@pytest.fixture(scope="module")
def expected(head):
    return cortical_distances(head, ORIGIN, TARGETS)


def _noted(second, processes):
    processes.append(second.process)
    return second


def test_an_analysis_on_a_new_head_starts_one_and_gets_the_same_distances(started, evoked, monkeypatch):
    head = srcmodel.template_head(bem_triangles=320)
    monkeypatch.setattr(products, "cortical_distances", lambda *_: pytest.fail("it measured them itself"))
    result = srcmodel.analyze(evoked, "M1", head=head, **LINEAR)
    measured_here = cortical_distances(head, result.target.vertex, result.grid.vertices)
    assert np.array_equal(result.source_table["distance"], measured_here)
    srcmodel.analyze(evoked, "M1", head=head, **LINEAR)
    assert [each.returncode for each in started] == [0]


@pytest.mark.parametrize("fault", ["killed", "other targets", "no interpreter"])
def test_the_caller_measures_if_the_second_process_cannot(started, head, expected, fault, monkeypatch):
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", "absent-python")
    distances = products.GeodesicDistances(head, ORIGIN)
    distances.start(TARGETS[1:] if fault == "other targets" else TARGETS)
    if fault == "killed":
        started[0].kill()
    assert np.array_equal(distances.to(TARGETS), expected)
    assert all(each.poll() is not None for each in started)


def test_one_that_died_while_it_waited_costs_only_time(started, head, expected, monkeypatch):
    def dead():
        second = SecondProcess()
        second.process.kill()
        second.process.wait()
        return second

    monkeypatch.setattr(products, "SecondProcess", dead)
    distances = products.GeodesicDistances(head, ORIGIN)
    distances.start(TARGETS)
    assert np.array_equal(distances.to(TARGETS), expected)


def test_none_is_started_for_a_new_head_whose_distances_are_cached(started, head):
    products.GeodesicDistances(head, ORIGIN).to(TARGETS)
    distances = products.GeodesicDistances(replace(head, name="renamed"), ORIGIN)
    distances.start_on_new_head()
    distances.start(TARGETS)
    assert not started
    distances.start(TARGETS[1:])
    assert len(started) == 1


def test_it_ends_with_an_analysis_that_is_given_up(started, head):
    products.GeodesicDistances(head, ORIGIN).start(TARGETS)
    assert started[0].poll() not in (None, 0)
