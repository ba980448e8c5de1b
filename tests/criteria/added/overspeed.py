"""A made-up criterion, whole in one file: how far the fastest rotor runs above nominal."""

import math

from pydantic import Field

from screener.columns import Column
from screener.criteria.criterion import Criterion
from screener.criteria.verdicts import Verdict


class Overspeed(Criterion):
    name, code, since = "overspeed", len(Verdict), 3
    meaning = "A rotor ran too fast"
    key, option = "overspeed_hz", (float | None, Field(default=None, gt=0))
    columns, title = (Column("overspeed_hz", since=3),), "Overspeed (Hz)"

    def measure(self, seen):
        return {"overspeed_hz": seen.fastest_rad_s / math.tau}

    def limit_in_words(self, horizon_s):
        return f"no rotor over {self.limit:g} Hz fast"

    def violation_in_words(self, violation):
        return "a rotor overspeeds"
