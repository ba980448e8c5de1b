"""What a run assumed or left out, in full for the report and cut down for the terminal."""

import re
from collections import defaultdict

from screener.report.wording import printable
from screener.results.reader import Results

SCOPE = "Classical machines screen cases. They do not replace a detailed study."
MODEL = (
    "Each machine is a constant voltage behind its transient reactance, with constant mechanical power. "
    "Exciters, governors, stabilisers and saliency are left out.",
    "Loads are constant impedances. Voltage collapse, protection and inverter controls are not modelled.",
    "A proof is about this model and these limits. A state outside a proved set is simulated, never called unsafe.",
)

# Notes that change what a verdict means, so that no summary may drop them.
_ESSENTIAL = (
    "With these machines the operating point is unstable",
    "The lossless model",
    "TYPICAL VALUES",
    "Netted with load",
    "Not connected to the main island",
    "The fault-cleared states",
)
_MOST_OF_A_KIND = 4


def limits(results: Results) -> str:
    given, horizon_s = results.study["limits"], results.study["simulation"]["horizon_s"]
    frequency = f"frequency within {given['frequency_hz']:g} Hz" if "frequency_hz" in given else "no frequency limit"
    return f"rotors within {given['angle_deg']:g} degrees, {frequency}, simulated to {horizon_s:g} s after clearing"


def notes(results: Results) -> tuple[list[str], list[str]]:
    """The run's own notes: the essential, and the rest. One that holds at every operating point is given once."""
    points = results.study["operating_points"]
    labels = [f" [{point['name'] or number}]" for number, point in enumerate(points, 1)]
    places: dict[str, list[str]] = defaultdict(list)
    for note in results.assumptions:
        label = next(filter(note.endswith, labels), "")
        places[note.removesuffix(label)].append(label)
    merged = [printable(note + ("" if at == labels else "".join(at))) for note, at in places.items()]
    essential = [note for kind in _ESSENTIAL for note in merged if note.startswith(kind)]
    return essential, [note for note in merged if not note.startswith(_ESSENTIAL)]


def brief_notes(results: Results, others: int) -> list[str]:
    """Every kind of essential note without its list of names, then a few of the rest."""
    essential, rest = notes(results)
    shown = []
    for kind in _ESSENTIAL:  # only many operating points can make many of one kind
        shown += [note for note in essential if note.startswith(kind)][:_MOST_OF_A_KIND]
    shown = [re.sub(r" \(\d[^()]*\)", "", note) for note in shown + rest[:others]]
    hidden = len(essential) + len(rest) - len(shown)
    return shown + [f"And {hidden:,} more, which the report lists in full."] * bool(hidden)
