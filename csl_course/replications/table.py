"""A published table beside ours."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Replication:
    """The `table` has the published figures and ours. `why` gives the reason for any gap."""

    title: str
    table: pd.DataFrame
    why: str

    def __str__(self) -> str:
        text = self._formatted().to_string()
        return f"{self.title}\n\n{text}\n\n{textwrap.fill(self.why, 100)}\n"

    def _repr_html_(self) -> str:
        return f"<p><b>{self.title}</b></p>{self._formatted().to_html()}<p>{self.why}</p>"

    def _formatted(self) -> pd.DataFrame:
        return self.table.map(lambda x: "" if pd.isna(x) else f"{x:.4g}")


def tabulate(rows: Mapping[Any, Sequence[float]], *columns: str) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), columns=list(columns), dtype=float)
    return table.set_axis(pd.Index(list(rows)))


def side_by_side(rows: Mapping[Any, Sequence[float]], *measures: str) -> pd.DataFrame:
    """Each row holds the paper's figure and then ours, for each measure in turn."""
    columns = pd.MultiIndex.from_product([measures, ["paper", "ours"]])
    return tabulate(rows, *map(str, columns)).set_axis(columns, axis=1)
