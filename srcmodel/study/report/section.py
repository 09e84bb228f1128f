"""A section of the study's report."""

from dataclasses import dataclass, field

import pandas as pd

from srcmodel.report.figures import CaptionedFigure
from srcmodel.study.group.sentences import Account


@dataclass(eq=False)
class Section:
    heading: str
    sentences: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, CaptionedFigure] = field(default_factory=dict)
    # The heading and the sentences that go with a figure, by the figure's name.
    accounts: dict[str, tuple[str, Account]] = field(default_factory=dict)
