"""Make the tables of one response's generators and sources. The regions, the checks and the report read them."""

from typing import TypedDict

import numpy as np
import pandas as pd

from srcmodel.indices import scattering
from srcmodel.inverse.problem import Problem
from srcmodel.model.layout import SourceLayout
from srcmodel.regions.generators import generator_table
from srcmodel.regions.sensory import look_sensory
from srcmodel.significance.matrices import Matrices


class GeneratorFields(TypedDict):
    """These are fields of `Result`, which describes them."""

    generators: pd.DataFrame
    generator_time_courses: pd.DataFrame
    source_table: pd.DataFrame


def generator_tables(
    problem: Problem,
    matrices: Matrices,
    layout: SourceLayout,
    *,
    by_source: dict[str, np.ndarray],
    confidence: np.ndarray | None,
) -> GeneratorFields:
    """`by_source` has the indices of each source, and `confidence` has a value for each generator."""
    response, attribution = problem.response, matrices.attribution
    generators = attribution.generators
    source_table = layout.table.assign(
        **by_source,
        region=layout.parcels.labels.tolist(),
        confidence=np.nan if confidence is None else attribution.of_sources(confidence, 0.0),
        generator=attribution.of_sources(np.arange(len(generators)) + 1, 0),
    )
    courses = generators.filters @ response.data
    may_be_sensory = look_sensory(
        courses=courses[:, response.window],
        times=response.window_times,
        positions=layout.mni[generators.sources],
        fields=generators.fields @ response.basis.T,
        electrodes=problem.model.electrodes_mni305,
    )
    table = generator_table(
        attribution,
        courses=courses[:, response.window],
        times=response.window_times,
        confidence=confidence,
        may_be_sensory=may_be_sensory,
        scattering=scattering.by_source(matrices.significant, layout.counted_distances),
        sources=source_table,
    )
    return GeneratorFields(
        generators=table,
        generator_time_courses=response.as_table(courses, table.index.tolist()),
        source_table=source_table,
    )
