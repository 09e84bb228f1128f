"""The cleaning chains by name, and the warnings about the spans that were interpolated."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from srcmodel.clean.chains import noreika, song
from srcmodel.clean.chains.trials import Trials
from srcmodel.clean.cutting.filtering import Recipe
from srcmodel.clean.cutting.spans import SHIFTED, Span
from srcmodel.settings.settings import Settings
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import in_ms

_NOTABLE_DELAY_SECONDS = 0.001
_OTHERS = {
    "other pulse": "There is another pulse without a marker, so {span} was interpolated. "
    "The response is to both pulses.",
    "spike": "There is a spike, such as a recharge artefact, so {span} was interpolated. "
    "Nothing in that span is EEG.",
    "interpolated": "The data came interpolated from {span} too, as is done over a further pulse. "
    "Nothing in that span is EEG.",
    "missing": "The data are missing or constant from {span}, so that span was interpolated. "
    "Nothing in it is EEG.",
}


@dataclass(frozen=True)
class Chain:
    name: str
    recipe: Recipe  # the steps along time
    spatial_steps: Callable[[Trials], Remarks] | None = None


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
    """Return the chain that the settings ask for, with their `pulse_window` as its gap.

    Epochs and averages count as clean, and get no chain, unless `cleaning` is set.
    """
    name = settings.cleaning or (settings.raw_cleaning if is_continuous else None)
    if name is None:
        return None
    chain = CHAINS[name]
    return replace(chain, recipe=replace(chain.recipe, gap=settings.pulse_window or chain.recipe.gap))


def remarks_on_spans(spans: tuple[Span, ...], chain: Chain | None, settings: Settings) -> Remarks:
    """Record the interpolated spans, and warn of those that the user may not expect.

    There is no warning for a span around the pulse that the user asked for, or that ends before the window starts.
    Nor is there one for the conditioning pulse that `sham_shift` announces.
    `settings` must be as the user gave them, before their windows were moved clear of the spans.
    """
    facts: dict[str, object] = {}
    warnings = []
    for span in spans:
        shown = in_ms(span.start, span.stop)
        is_conditioning = settings.sham_shift < 0 and span.start <= settings.sham_shift <= span.stop
        if span.cause != "pulse":
            if span.cause != SHIFTED and not is_conditioning:
                warnings.append(_OTHERS[span.cause].format(span=shown))
            continue
        facts["interpolated"] = [span.start, span.stop]
        if span.is_left_in:
            warnings.append(
                f"The pulse artefact was still in the data, so {shown} was interpolated. If the artefacts "
                "that follow the pulse were not removed either, set `cleaning`."
            )
        asked = chain.recipe.gap if chain else settings.pulse_window or (0, 0)
        is_later = span.stop > max(settings.window[0], asked[1]) + _NOTABLE_DELAY_SECONDS
        if is_later and span.was_interpolated:
            warnings.append(
                f"The data came interpolated over the pulse. Nothing from {shown} is EEG, so the window starts after "
                "that. To compare recordings, give all of them the same `window`."
            )
        elif is_later:
            warnings.append(
                f"The pulse artefact, or the gap that it left, lasts until {span.stop * 1e3:.0f} ms, so the window "
                "starts there. To compare recordings, give all of them the same `window`."
            )
        is_earlier = chain and span.start < chain.recipe.gap[0] - _NOTABLE_DELAY_SECONDS
        if is_earlier and not span.was_interpolated and not is_conditioning:
            warnings.append(
                f"An artefact or another pulse comes just before the marked one, so {shown} was interpolated."
            )
    if others := [
        f"{each.cause} from {in_ms(each.start, each.stop)}" for each in spans if each.cause != "pulse"
    ]:
        facts["also_bridged"] = others
    return Remarks(facts, tuple(warnings))
