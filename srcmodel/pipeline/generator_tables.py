"""The tables of one response's generators and sources, from which its regions, checks and report are made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from srcmodel.indices import scattering
from srcmodel.indices.findings import Measures
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.sources import Sources
from srcmodel.regions.generators import generator_table
from srcmodel.regions.sensory import look_sensory
from srcmodel.significance.matrices import confidence_in
from srcmodel.support.progress import working


@dataclass(frozen=True, eq=False, kw_only=True)
class GeneratorTables:
    generators: pd.DataFrame
    courses: pd.DataFrame  # samples of the epoch x generators, A m
    sources: pd.DataFrame  # each significant source has the onset and the confidence of its generator


def generator_tables(setup: Setup, sources: Sources, measures: Measures) -> GeneratorTables:
    """The confidence takes many fits, which the halves of the trials do without."""
    findings, response = sources.findings, sources.findings.response
    attribution, generators = findings.attribution, findings.attribution.generators
    with working("Rating the generators"):
        confidence = confidence_in(generators, sources.solution, setup.settings)
    source_table = setup.source_table.assign(
        **measures.by_source,
        region=setup.parcels.labels.tolist(),
        confidence=np.nan if confidence is None else attribution.of_sources(confidence, 0.0),
        generator=attribution.of_sources(np.arange(len(generators)) + 1, 0),
    )
    courses = generators.filters @ response.data
    may_be_sensory = look_sensory(
        courses=courses[:, response.window],
        times=findings.times,
        places=setup.model.source_mni[generators.sources],
        fields=generators.fields @ response.basis.T,
        electrodes=setup.model.electrodes_mni305,
    )
    table = generator_table(
        attribution,
        courses=courses[:, response.window],
        times=findings.times,
        confidence=confidence,
        may_be_sensory=may_be_sensory,
        scattering=scattering.by_source(findings),
        sources=source_table,
    )
    times = pd.Index(response.times, name="time")
    return GeneratorTables(
        generators=table, courses=pd.DataFrame(courses.T, times, table.index.tolist()), sources=source_table
    )
