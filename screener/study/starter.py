"""A commented study for the user's own files, which runs as written."""

import json
import os
from pathlib import Path

from screener.criteria.angle import POLE_SLIP_DEG
from screener.errors import InputError
from screener.formats.bundled import BUNDLED
from screener.formats.case import build_grid, read_case
from screener.grid.listing import n_minus_1
from screener.grid.network import Grid
from screener.models.assembly import build_model, has_detailed_models
from screener.models.loads import Shares
from screener.outputs import replacing
from screener.study.file import ContingencyOptions, SimulationOptions
from screener.words import counted

_COMMENT_COLUMN = 34
_RECOVERY = (
    "# damping_ratio = 0.03            # the least, of the rotor swings that remain late in the run",
    "# Voltage rules hold after clearing, at load and unit buses. Each may have min_kv, max_kv and areas.",
    "# voltage = [{ below_pu = 0.7, for_s = 0.5 }, { above_pu = 1.2, for_s = 0.2 }]",
)


def write_starter_study(
    network: str | Path,
    output: str | Path,
    *,
    dynamics: Path | None = None,
    machines: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a study of every N-1 fault of `network`, with the usual choices as comments. The files are read first.

    `machines` is "classical" or "detailed". By default it is the second where the DYR file has detailed models.
    """
    if machines is not None and (machines := machines.lower()) not in ("classical", "detailed"):
        raise InputError(f'machines is {machines[:40]}; give "classical" or "detailed"')
    output, dynamics = Path(output), None if dynamics is None else Path(dynamics)
    if output.suffix.lower() != ".toml":
        raise InputError(f"{output}: a study is known by its suffix; end the name in .toml")
    with replacing(output, overwrite) as draft:
        case, machine_file = read_case(network, dynamics, None)
        grid = build_grid(case, machine_file, 0.0, typical_machines=machine_file is None)
        detailed = machines == "detailed" or (machines is None and has_detailed_models(grid))
        if detailed:
            detailed = _can_be_detailed(grid, asked=machines is not None)
        bundled = isinstance(network, str) and network.lower() in BUNDLED
        lines = [
            "# Run this with `screener run STUDY.toml -o results.h5`. Paths are relative to this file.",
            "# Remove the # before a key, and before its table's name, to use it.",
            "",
            "[grid]",
            _key("network", json.dumps(str(network).lower()) if bundled else _path(Path(network), output)),
            *_machines(_path(dynamics, output) if dynamics else None, machine_file is not None),
            *_machine_model(grid, detailed),
            *([] if detailed else _damping(grid)),
            *([] if case.file.frequency_hz else _frequency(grid)),
            *_choices(grid, detailed),
        ]
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _key(name: str, value: object, comment: str = "", *, used: bool = True) -> str:
    line = f"{'' if used else '# '}{name} = {value}"
    return f"{line:<{_COMMENT_COLUMN - 2}}  # {comment}" if comment else line


def _path(file: Path, study: Path) -> str:
    """As a TOML string, from the study's folder."""
    # The system follows a link before it applies `..`, so both folders are resolved first.
    target = file.parent.resolve() / file.name
    try:
        text = Path(os.path.relpath(target, study.parent.resolve())).as_posix()
    except ValueError:  # another drive
        text = target.as_posix()
    if text.lower() in BUNDLED or text.startswith("~"):  # it would be read as a bundled grid, or a home folder
        text = f"./{text}"
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"{file}: its path is not UTF-8, so a study cannot name it; rename it")
    # JSON's escapes are all TOML's too, but it leaves the delete character bare.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _machines(dynamics: str | None, has_data: bool) -> list[str]:
    if dynamics:
        return [
            _key("dynamics", dynamics),
            _key("typical_machines", "true", "for units with no record, else netted with load", used=False),
        ]
    example = _key("dynamics", '"machines.dyr"', "your own machines, as a DYR or CSV file", used=False)
    if has_data:
        return [example]
    return [
        "# NO MACHINE DATA was given, so typical values stand in, and the verdicts are only a rough guide.",
        "# When you have the data, give it as the dynamics and remove typical_machines.",
        _key("typical_machines", "true"),
        example,
    ]


def _can_be_detailed(grid: Grid, asked: bool) -> bool:
    """Unless they were asked for, records that cannot be simulated leave a classical study, which will say why."""
    try:
        build_model(grid, Shares())
    except InputError:
        if asked:
            raise
        return False
    return True


def _machine_model(grid: Grid, detailed: bool) -> list[str]:
    if detailed:
        return [_key("machines", '"detailed"', 'the DYR file\'s own models; "classical" is quicker, and has proofs')]
    if not has_detailed_models(grid):
        return []
    return [
        "# The DYR file has detailed models. Classical machines can overstate their clearing times by half and more.",
        _key("machines", '"detailed"', "simulate them, in place of a cross-check", used=False),
    ]


def _damping(grid: Grid) -> list[str]:
    # Never switched on for the user: assumed damping makes faults look safer.
    floor = _key("min_damping", 0.5, "a floor on each machine's D/2H, in 1/s", used=False)
    moving = grid.machines.h_s > 0
    if not (undamped := int((grid.machines.d_pu[moving] == 0).sum())):
        return [floor]
    effect = "nothing can be proved" if undamped == moving.sum() else "proofs may fail"
    return [
        f"# NO DAMPING on {undamped} of {counted(int(moving.sum()), 'machine')}, so {effect}. Simulation still judges.",
        "# A floor allows proofs, but it is an assumption that makes faults look safer. Choose one you can defend.",
        floor,
    ]


def _frequency(grid: Grid) -> list[str]:
    comment = f"the network states no frequency, so {grid.network.frequency_hz:g} Hz is assumed"
    return [_key("frequency_hz", 50.0, comment, used=False)]


def _choices(grid: Grid, detailed: bool) -> list[str]:
    buses, faults, simulation = grid.network.buses, ContingencyOptions(), SimulationOptions()
    real = buses.number >= 0
    listed = counted(len(n_minus_1(grid.network)), "fault")
    lossless = _key(
        "model", '"lossless"', "leaves out transfer conductances, and overstates clearing times", used=False
    )
    loads = ["[loads]", _key("real_current", 1.0, "shares of each load; the rest is an impedance", used=False)]
    certificate = ["[certificate]", _key("solver", '"none"', "simulate only, and prove nothing", used=False)]
    return [
        *([] if detailed else [lossless]),
        "",
        "[limits]",
        _key("angle_change_deg", POLE_SLIP_DEG, "between any two rotors, from their difference before the fault"),
        _key("angle_deg", POLE_SLIP_DEG, "between any two rotors, however far apart they start", used=False),
        _key("frequency_hz", 0.5, "any rotor's speed, from nominal; no limit unless given", used=False),
        *(_RECOVERY if detailed else []),
        "",
        "[contingencies]",
        f"# By default each branch is faulted at each end, and opened: {listed} here.",
        _key("clearing_times_s", list(faults.clearing_times_s), "or { start = 0.05, stop = 0.3, step = 0.01 }"),
        _key("min_kv", float(buses.base_kv[real].max()), "fault only buses at this voltage or above", used=False),
        _key("areas", [int(buses.area[real].min())], "fault only buses in these areas", used=False),
        _key("file", '"faults.csv"', "or your own list: fault_bus, from_bus, to_bus", used=False),
        _key("fault_reactance_pu", faults.fault_reactance_pu, used=False),
        _key("critical_clearing_time", "false", "quicker, but gives no margins", used=False),
        "",
        *(loads if detailed else certificate),
        "",
        "[simulation]",
        _key("horizon_s", simulation.horizon_s, "after clearing"),
        _key("step_s", simulation.step_s, used=False),
        "",
        "[report]",
        _key("traces", 20, "keep those of so many of the worst contingencies, in place of 6", used=False),
        "",
        "# [monte_carlo]",
        _key("samples", 1000, "for each contingency, in place of clearing_times_s", used=False),
        _key("seed", 1, used=False),
        _key("clearing_time_s", '{ distribution = "uniform", low = 0.05, high = 0.25 }', used=False),
    ]
