"""The rank that puts the worst contingency first."""

from typing import Any

import numpy as np

from screener.columns import Table
from screener.criteria.catalogue import VERDICT_NAMES, VIOLATIONS, Criteria
from screener.criteria.verdicts import SAFE, UNJUDGED, total
from screener.results.cautions import is_contradicted


def ranks(table: Table, criteria: Criteria) -> Any:
    """1 is the worst: by any Monte Carlo risk, then a loss of synchronism, then any other violation.

    Within each of those it is by margin, or else by severity.
    """
    share = total(table, VIOLATIONS) / np.maximum(total(table, VERDICT_NAMES), 1)
    margin = np.where(np.isnan(table["margin_s"]), np.where(share > 0, -np.inf, np.inf), table["margin_s"])
    margin = np.where(table["cct_status"] == "unsafe_at_zero", -np.inf, margin)
    # The margin of one of these says nothing, except that the true one is negative.
    contradicted = is_contradicted(table)
    keys = [
        ~(contradicted & ("risk" in table)),  # their risk is not known, and may be any
        -np.nan_to_num(table.get("risk", np.zeros(len(share)))),
        table["loses_synchronism"] != 1,
        (share == 0) & ~contradicted,
        np.where(contradicted, np.minimum(margin, 0), margin),
        -share,
        -total(table, UNJUDGED),
        ~table["cautions"].astype(bool),
        -np.nan_to_num(criteria.share(table)),
        np.nan_to_num(table["certified_cct_s"]),
    ]
    return np.argsort(np.lexsort(keys[::-1])) + 1


def worst_judged(table: Table, count: int) -> list[int]:
    """The rows of the worst contingencies that could be simulated."""
    order = np.argsort(table["rank"])
    return order[total(table, SAFE + VIOLATIONS)[order] > 0][:count].tolist()
