"""A run's story in one screen. It ends every sweep, so it loads neither pandas nor matplotlib."""

import shlex
import textwrap
from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from screener.report import assumptions
from screener.report.findings import Findings, Row, Standing
from screener.report.wording import counted, outcome, printable
from screener.results.reader import Results
from screener.screening.records import Trajectory

_WIDTH = 100
_LABEL = 14
_WORST = 8
_REASONS = 3
_OTHER_NOTES = 2


def print_summary(results: Results) -> None:
    """Write the summary to standard output, with colour only on a terminal."""
    console = Console(soft_wrap=True)
    for line in _summary(Findings(results)):
        console.print(line)  # a `Text` is never read as markup


def describe(path: Trajectory) -> str:
    """One line on what became of a simulated trajectory."""
    return f"{printable(path.name)}: {path.verdict}: {outcome(path)}"


def _summary(found: Findings) -> Iterator[Text]:
    results = found.results
    for title, explanation in found.alerts():
        yield from (Text(line, "bold red") for line in textwrap.wrap(f"*** {title} *** {explanation}", _WIDTH))
    yield Text(f"{found.network}: {found.headline()}", "bold")
    yield Text()
    yield from _entry("Contingencies", found.breakdown())
    counts = ", ".join(f"{count:,}\N{NO-BREAK SPACE}{name}" for name, count in found.counts.items() if count)
    yield from _entry("Verdicts", f"{found.scope()}: {counts}")
    if found.risk:
        yield from _entry("Probability", f"{found.overall_risk()}; islanded and error count as not safe")
    if worst := found.worst(_WORST):
        yield Text()
        yield from _ranking(worst, found.risk is not None)
        yield Text("The margin is the critical clearing time less the longest one screened.", "dim")
    yield Text()
    if len(unjudged := found.unjudged()):
        named = ", ".join(printable(name, 20) for name in found.table["name"][unjudged[:3]])
        more = f" and {len(unjudged) - 3:,} more" if len(unjudged) > 3 else ""
        yield from _entry("Not judged", f"{named}{more}: islanded or error, so not known to be safe")
    if len(cut := found.cut_off()):
        example = f"{printable(found.table['name'][cut[0]], 20)}: {printable(found.table['note'][cut[0]], 45)}"
        yield from _entry("Cut off", f"a unit or load in {len(cut):,}, such as {example}")
    yield from _entry("Certificates", found.proved(), *_reasons(found))
    yield from _entry("Validation", found.validation())
    yield from _entry("Limits", assumptions.limits(results))
    yield from _entry("Assumed", *assumptions.brief_notes(results, _OTHER_NOTES), assumptions.SCOPE)
    # Never wrapped, so that it can be pasted.
    paths = (shlex.quote(printable(str(path))) for path in (results.path, results.path.with_suffix(".html")))
    yield Text.assemble(("Next".ljust(_LABEL), "bold"), "screener report {} -o {}".format(*paths))


def _entry(label: str, *paragraphs: str) -> Iterator[Text]:
    lines = [line for text in paragraphs for line in textwrap.wrap(text, _WIDTH - _LABEL, break_on_hyphens=False)]
    for number, line in enumerate(lines):
        yield Text.assemble((("" if number else label).ljust(_LABEL), "bold"), line.replace("\N{NO-BREAK SPACE}", " "))


def _reasons(found: Findings) -> list[str]:
    # Missing damping comes first, since it is the reason that the user can mend.
    groups = sorted(found.unproved(), key=lambda group: "min_damping" not in group[0])
    shown = [f"{len(group):,} without: {printable(why, 150)}" for why, group in groups[:_REASONS]]
    if rest := groups[_REASONS:]:
        shown.append(f"{sum(len(group) for _, group in rest):,} without, for {counted(len(rest), 'other reason')}")
    return shown


def _ranking(rows: list[Row], by_risk: bool) -> Iterator[Text]:
    columns = {f"Worst by {'risk' if by_risk else 'margin'}": [printable(row.name, 24) for row in rows]}
    if by_risk:
        columns["Risk"] = [row.risk for row in rows]
        columns["Probability"] = [row.probability for row in rows]
    columns["Margin ms"] = [row.margin_ms for row in rows]
    if not by_risk:
        columns["Critical ms"] = [row.critical_ms for row in rows]
        columns["Certified ms"] = [row.certified_ms for row in rows]
    columns["Why"] = [row.cause for row in rows]
    widths = [max(map(cell_len, (title, *cells))) for title, cells in columns.items()]
    styles = ["bold", *("red" if row.standing is Standing.VIOLATION else "" for row in rows)]
    for style, (name, *numbers, why) in zip(styles, [list(columns), *zip(*columns.values(), strict=True)], strict=True):
        padded = [number.rjust(width) for number, width in zip(numbers, widths[1:], strict=False)]
        line = Text("  ".join([name + " " * (widths[0] - cell_len(name)), *padded, why]), style)
        line.truncate(_WIDTH, overflow="ellipsis")
        yield line
