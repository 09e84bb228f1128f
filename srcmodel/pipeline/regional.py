"""Run the stage of regions on one response: the atlas's table and courses, and the rhythms of the sites."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from srcmodel.pipeline.generator_tables import GeneratorTables
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.sources import Sources, region_weights
from srcmodel.regions.courses import trial_filters, weighted_courses
from srcmodel.regions.rhythms import natural_frequency, phase_locking
from srcmodel.regions.table import TARGET_SITE, region_table
from srcmodel.response.evoked import FEWEST_TRIALS


@dataclass(frozen=True, eq=False, kw_only=True)
class Regional:
    """The sites are the target and the ROIs."""

    table: pd.DataFrame
    courses: pd.DataFrame  # samples of the epoch x regions
    target_course: pd.Series
    natural_frequencies: pd.Series  # of the sites, Hz
    phase_locking: pd.DataFrame | None  # samples of the epoch x sites


def find_regions(setup: Setup, sources: Sources, tables: GeneratorTables) -> Regional:
    findings, response = sources.findings, sources.findings.response
    times, members = pd.Index(response.times, name="time"), setup.parcels.members
    sites = site_members(setup)

    def courses_of(regions: dict[str, np.ndarray]) -> pd.DataFrame:
        weights = region_weights(setup, response, sources.activity, regions)
        return pd.DataFrame(weighted_courses(weights, sources.activity).T, times, list(regions))

    target_course = courses_of({TARGET_SITE: sites[TARGET_SITE]})[TARGET_SITE]
    site_courses = dict(zip(setup.roi_members, sources.roi_courses, strict=True))
    site_courses[TARGET_SITE] = target_course.to_numpy()
    frequencies = {
        name: natural_frequency(site_courses[name], response.times, response.sfreq, setup.windows)
        if findings.significant[own].any()
        else np.nan
        for name, own in sites.items()
    }
    table = region_table(
        members,
        kernel=findings.kernel,
        data=response.data[:, response.window],
        significant=findings.significant,
        sources=tables.sources,
        generators=tables.generators,
    )
    return Regional(
        table=table,
        courses=courses_of(members),
        target_course=target_course.rename("target"),
        natural_frequencies=pd.Series(frequencies, name="natural_frequency").rename_axis("site"),
        phase_locking=_phase_locking(sources, sites, times),
    )


def site_members(setup: Setup) -> dict[str, np.ndarray]:
    """The sources of the target and of each ROI. The one nearest the target belongs to it, however small its radius."""
    grid, places = setup.model.grid, setup.places
    around_target = places.around_target[grid.vertices]
    around_target[grid.nearest[places.target.vertex]] = True
    return {TARGET_SITE: around_target} | setup.roi_members


def _phase_locking(sources: Sources, sites: dict[str, np.ndarray], times: pd.Index) -> pd.DataFrame | None:
    response = sources.findings.response
    trials = response.conditions[0].real_trials
    if len(trials) < FEWEST_TRIALS:
        return None
    filters = trial_filters(sources.problem, list(sites.values()))
    locking = [phase_locking(each @ trials, response.sfreq) for each in filters]
    return pd.DataFrame(np.transpose(locking), times, list(sites))
