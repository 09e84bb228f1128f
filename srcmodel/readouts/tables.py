"""Time-frequency maps as tables."""

from collections.abc import Mapping

import pandas as pd
from mne.time_frequency import AverageTFRArray


def tfr_table(tfrs: Mapping[str, AverageTFRArray], *, mean_as: str | None = None) -> pd.DataFrame:
    """`kind`, `channel`, `frequency`, `time`, `value`, for `plot` and the report;
    with `mean_as`, of the channels' mean.
    """
    tables = []
    for kind, tfr in tfrs.items():
        names, data = ([mean_as], tfr.data.mean(axis=0)) if mean_as else (tfr.ch_names, tfr.data)
        index = pd.MultiIndex.from_product(
            [[kind], names, tfr.freqs, tfr.times.round(6)], names=["kind", "channel", "frequency", "time"]
        )
        tables.append(pd.DataFrame({"value": data.ravel().round(5)}, index).reset_index())
    return pd.concat(tables, ignore_index=True)
