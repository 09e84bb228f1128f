"""Tell the reader what was bridged."""

from srcmodel.clean.bridging import Span
from srcmodel.clean.chains import Chain
from srcmodel.settings.schema import Settings
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import in_ms

_NOTABLE_DELAY_SECONDS = 0.001
_OTHERS = {
    "other pulse": "There is another pulse, unmarked, so {span} was bridged. The response is to both pulses.",
    "spike": "There is a spike, such as a recharge artefact, so {span} was bridged. Nothing in that span is EEG.",
    "missing": "The data are missing or frozen from {span}, so that span was bridged. Nothing in it is EEG.",
}


def remarks_on_spans(spans: tuple[Span, ...], chain: Chain | None, settings: Settings) -> Remarks:
    """`settings` are as the user gave them. A bridge that they asked for, or that costs no sample, is only recorded."""
    facts: dict[str, object] = {}
    warnings = []
    for span in spans:
        shown = in_ms(span.start, span.stop)
        if span.cause != "pulse":
            warnings.append(_OTHERS[span.cause].format(span=shown))
            continue
        facts["interpolated"] = [span.start, span.stop]
        if span.is_left_in:
            warnings.append(
                f"The pulse artefact was still in the data, so {shown} was bridged. If they were not cleaned of "
                "what follows it either, set `cleaning`."
            )
        if span.stop > max(settings.window[0], chain.recipe.gap[1] if chain else 0) + _NOTABLE_DELAY_SECONDS:
            warnings.append(
                f"The pulse artefact, or the gap that it left, lasts until {span.stop * 1e3:.0f} ms, so the window "
                "starts there. To compare recordings, give all of them the same `window`."
            )
        if chain and span.start < chain.recipe.gap[0] - _NOTABLE_DELAY_SECONDS:
            warnings.append(
                f"An artefact or another pulse comes just before the marked one, so {shown} was bridged."
            )
    if others := [
        f"{each.cause} from {in_ms(each.start, each.stop)}" for each in spans if each.cause != "pulse"
    ]:
        facts["also_bridged"] = others
    return Remarks(facts, tuple(warnings))
