"""The papers' cleaning chains. Active and sham trials go through each step together."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from srcmodel.clean import noreika, song
from srcmodel.clean.bench import Bench
from srcmodel.clean.temporal import Recipe
from srcmodel.settings.schema import Settings


@dataclass(frozen=True)
class Chain:
    name: str
    recipe: Recipe  # along time
    spatial_steps: Callable[[Bench], None] | None = None


CHAINS = {
    chain.name: chain
    for chain in (
        Chain("song", Recipe((-0.004, 0.017), is_cubic=True, trend_order=3), song.clean),
        Chain("noreika", Recipe((-0.002, 0.015), is_cubic=False, trend_order=0), noreika.clean),
        Chain("gaggioni", Recipe((-0.002, 0.01), is_cubic=True, trend_order=0, band=(1, 80))),
        Chain("minimal", Recipe((-0.002, 0.01), is_cubic=True, trend_order=0)),
    )
}


def chosen_chain(settings: Settings, *, is_continuous: bool) -> Chain | None:
    """With the gap that the settings ask for. Epochs and averages count as clean unless `cleaning` is set."""
    name = settings.cleaning or (settings.raw_cleaning if is_continuous else None)
    if name is None:
        return None
    chain = CHAINS[name]
    return replace(chain, recipe=replace(chain.recipe, gap=settings.pulse_window or chain.recipe.gap))
