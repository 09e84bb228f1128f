"""The differences between a study's cells on the cortex and in the regions, with their tests."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from anatomy.regions.names import spelled_out
from srcmodel.study.group.contrasts import Contrast, planned_contrasts
from srcmodel.study.group.design import Design, label_of
from srcmodel.study.group.map_tests import SubjectMaps, Tested, tested_contrasts
from srcmodel.study.group.maps import common_grid, template_regions
from srcmodel.study.group.sentences import Account, compared, direction, joined, p_text, sentence, sides
from srcmodel.study.group.significance import ALPHA
from srcmodel.study.report.condition_maps import MOST_ROWS, Cell
from srcmodel.study.report.section import Section
from viz.brain.colour_scale import Scale
from viz.brain.mesh import BrainMesh
from viz.brain.stills import brain_grid
from viz.brain.views import named_views

_MOST_NAMED = 4
_ON_DURATION = (
    "With the calibrated test, a source counts only above a share of its recording's strongest. So it can last longer "
    "merely because another place became weaker: check its strength too."
)


class _Measure(NamedTuple):
    key: str  # a field of `Cell`
    heading: str
    name: str
    label: str  # of the colour bar; {} is the sources' unit


_MEASURES = (
    _Measure("magnitude", "Each source's mean strength over the window", "strength", "{}, mean magnitude"),
    _Measure("frequency", "How long each source is significant", "duration", "Significant (% of the window)"),
    _Measure(
        "regions",
        "Each region's peak current, 0 if none of it is significant",
        "peak current",
        "{}, peak of the region",
    ),
)


def differences_in(
    cells: dict[tuple, Cell],
    design: Design,
    rows: pd.DataFrame,
    mesh: BrainMesh,
    *,
    unit: str,
    title: str,
    stem: str,
) -> Section:
    """`cells` are by the levels of all factors. The figures' and the table's names begin with `stem`."""
    section, records = Section(title.rpartition(",")[0]), []
    contrasts = planned_contrasts(rows, design.factors, design.between)[:MOST_ROWS]
    for measure in _MEASURES:
        tables = {key: getattr(cell, measure.key) for key, cell in cells.items()}
        is_regional = measure.key == "regions"
        test = SubjectMaps.over_regions if is_regional else SubjectMaps.over_cortex
        if not (tested := tested_contrasts(tables, contrasts, design, rows, test)):
            continue
        found = pd.concat(
            [_places(each, is_regional=is_regional).assign(measure=measure.key) for each in tested]
        )
        records.append(found)
        name = f"{stem}-{measure.key}-difference"
        section.accounts[name] = (
            measure.heading,
            _account(measure, tested, found, design),
        )
        maps = {_row_label(each.contrast): _on_sources(each.mean, is_regional=is_regional) for each in tested}
        marks = [
            None if each.p is None else _on_sources(each.p, is_regional=is_regional) < ALPHA
            for each in tested
        ]
        limit = np.nan_to_num(np.abs(list(maps.values()))).max()
        scale = Scale.signed(f"Difference. {measure.label.format(unit)}", limit)
        over = "the regions" if is_regional else "the cortex"
        level = f"p < {ALPHA}, corrected over {over} and the rows"
        caption = f"Differences in {measure.name}. " + (
            f"Outlined and in full colour is what passes {level}; what is pale does not."
            if any(mark is not None and mark.any() for mark in marks)
            else f"All are pale, as none passes {level}."
        )
        caption += " A row marked * could not be tested." * any(mark is None for mark in marks)
        maps = {
            label + " *" * (mark is None): each
            for (label, each), mark in zip(maps.items(), marks, strict=True)
        }
        draw = partial(brain_grid, mesh, maps, scale, named_views(None), title, [], marks)
        section.figures[name] = caption, draw
    if records:
        section.tables[f"{stem}-places-that-differ"] = pd.concat(records, ignore_index=True)
    return section


def _places(tested: Tested, *, is_regional: bool) -> pd.DataFrame:
    """A row for each region that differs, or that a cluster which differs reaches into; the largest first."""
    p = pd.Series(1.0, tested.mean.index) if tested.p is None else tested.p
    shown = p.index[p < ALPHA]
    table = pd.DataFrame({"difference": tested.mean[shown], "p": p[shown]})
    table["region"] = shown if is_regional else template_regions()[shown.to_numpy(int)]
    table = table.loc[table["difference"].abs().sort_values(ascending=False).index]
    table = table[~table["region"].astype(str).str.startswith("unknown")]
    table = table.assign(is_higher=table["difference"] > 0).drop_duplicates(["region", "is_higher"])
    table = table.assign(contrast=tested.contrast.label, n_subjects=tested.n_subjects)
    return table[["contrast", "region", "difference", "p", "n_subjects"]]


def _account(measure: _Measure, tested: list[Tested], found: pd.DataFrame, design: Design) -> Account:
    claims, unclear = [], []
    where = "in" if measure.key == "regions" else "in clusters that reach into"
    for each in (each for each in tested if each.p is not None):
        own = found[found["contrast"] == each.contrast.label]
        for sign, chosen in own.groupby(np.sign(own["difference"])):
            more = [f"{len(chosen) - _MOST_NAMED} more"] * (len(chosen) > _MOST_NAMED)
            names = joined([*map(spelled_out, chosen["region"].head(_MOST_NAMED)), *more])
            how = f"{direction(sign, each.contrast)} {sides(each.contrast)}"
            evidence = f"{p_text(chosen['p'].max()).replace('=', '≤')}; {each.n_subjects} people"
            claims.append(
                [
                    sentence(
                        f"{compared(each.contrast, measure.name)} was {how}, {where} the {names} ({evidence})"
                    )
                ]
            )
        unclear += [f"{each.contrast.label} in {each.n_subjects} people"] * own.empty
    rest = [_ON_DURATION] if claims and measure.key == "frequency" else []
    if unclear:
        rest.append(f"No place showed a clear difference for {'; '.join(unclear)}.")
    if untested := [each.contrast.label for each in tested if each.p is None]:
        why = "too few subjects have the data to pass the correction"
        if design.rivals:
            why = "the design is ambiguous"
        elif design.covariates and design.between:
            why += ", or a covariate repeats the groups"
        rest.append(f"Not tested, as {why}: {'; '.join(untested)}.")
    return Account(claims, rest)


def _on_sources(values: pd.Series, *, is_regional: bool) -> np.ndarray:
    """Regions that the template lacks are in the table alone."""
    places = template_regions() if is_regional else np.arange(len(common_grid().vertices))
    return values.reindex(places).to_numpy(float)


def _row_label(contrast: Contrast) -> str:
    """A line for each part, as a row of brains is low."""
    steps = (step.label("\N{MINUS SIGN}") for step in contrast.steps)
    return "\n".join([*(label_of([level]) for level in contrast.at.values()), *steps])
