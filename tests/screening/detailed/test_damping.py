"""The damping limit, against the eigenvalues of equations that share nothing with the product."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, fsolve

import screener
from screener.report.findings import Findings
from screener.report.terminal import describe
from tests.models.one_machine import GENROU, study


def eigenvalue(gain):
    """The swing mode of `one_machine` on one line, with the exciter `SEXS 1 1 gain 0.05`. On 200 MVA."""
    voltage = 1.02 * np.exp(1j * np.arcsin(0.75 * 0.25 / 1.02))
    bus = 1 - 0.02j * (voltage - 1) / 0.25j

    def rates(x, reference, line):
        angle, speed, eq, ed, flux_d, flux_q, field = x
        inner_d, inner_q = (0.07 * eq + 0.08 * flux_d) / 0.15, (0.07 * ed + 0.28 * flux_q) / 0.35
        emf = complex(inner_q, inner_d)
        current = (emf - 1j * bus * np.exp(-1j * angle)) / (1j * (0.22 + line + 0.02))
        terminal, i_d, i_q = abs(emf - 0.22j * current), current.real, current.imag
        return np.array(
            [
                120 * np.pi * speed,
                (0.75 / (1 + speed) - inner_d * i_q - inner_q * i_d) / 8,
                (field - eq - 1.5 * (0.07 / 0.15 * i_d + 0.08 / 0.15**2 * (eq - flux_d))) / 6,
                -(ed + 1.2 * (0.28 / 0.35**2 * (ed - flux_q) - 0.07 / 0.35 * i_q)) / 0.8,
                (eq - flux_d - 0.15 * i_d) / 0.04,
                (ed - flux_q + 0.35 * i_q) / 0.06,
                (gain * (reference - terminal) - field) / 0.05,
                terminal - 1.02,
            ]
        )

    *before, reference = fsolve(lambda x: rates(x[:7], x[7], 0.25), [1, 0, 1, 0.5, 1, 0.5, 2, 1.05])
    after = fsolve(lambda x: rates(x, reference, 0.5)[:7], before)
    values = np.linalg.eigvals(approx_fprime(after, lambda x: rates(x, reference, 0.5)[:7], 1e-7))
    return max(values[(values.imag > 3) & (values.imag < 15)], key=lambda value: value.real)


def one_machine(folder, gain, **tables):
    tables = study(folder, GENROU, f"SEXS 1 1 {gain} 0.05 -50 60", reactance_pu=1.0, **tables)
    (folder / "faults.csv").write_text("name,fault_bus,from_bus,to_bus,circuit\nline,1,1,2,2\n")
    tables["contingencies"] |= {"file": folder / "faults.csv", "critical_clearing_time": False}
    return tables | {"simulation": {"horizon_s": 10}}


@pytest.mark.parametrize("gain", [5, 20, 40, 60, 80])
def test_the_estimate_is_the_eigenvalue_of_a_machine_and_its_exciter(tmp_path, gain):
    path, value = screener.simulate(one_machine(tmp_path, gain), contingency="line"), eigenvalue(gain)
    assert path.damping_ratio == pytest.approx(-value.real / abs(value), abs=0.003)
    assert path.mode_hz == pytest.approx(value.imag / (2 * np.pi), rel=0.03)
    assert path.swings_grow == (value.real > 0) == ("SWINGS GROW" in describe(path))


@pytest.mark.parametrize(("bus", "trip"), [(16, "16-17"), (4, "4-14"), (26, "26-27"), (22, "21-22")])
def test_the_estimate_is_an_eigenvalue_of_ten_machines(bus, trip):
    """With D / 2H the same everywhere, the fastest of the modes that the fault excites is the least damped."""
    model = screener.post_fault_model("ne39", trip)

    def power(angle):
        emf = model.emf_pu * np.exp(1j * angle)
        return model.power_pu - (emf * (model.admittance_pu @ emf).conj()).real

    rest = fsolve(
        lambda x: power(np.append(0, x[1:])) - model.damping * x[0],
        np.append(0, model.angle_rad[1:] - model.angle_rad[0]),
    )
    stiffness = approx_fprime(np.append(0, rest[1:]), power, 1e-7) / model.inertia[:, None]
    drag = (model.damping + model.power_pu / (120 * np.pi)) / model.inertia  # the shaft's power is divided by its speed
    values = np.linalg.eigvals(np.block([[np.zeros((10, 10)), np.eye(10)], [stiffness, -np.diag(drag)]]))
    tables = {"grid": {"network": "ne39", "machines": "detailed"}}
    path = screener.simulate(tables, fault_bus=bus, trip=trip, clearing_time_s=0.02)
    value = values[np.abs(values.imag - 2 * np.pi * path.mode_hz).argmin()]
    least = (-values.real / np.abs(values))[values.imag > 1].min()
    assert path.mode_hz == pytest.approx(value.imag / (2 * np.pi), abs=0.03)
    assert path.damping_ratio == pytest.approx(-value.real / abs(value), abs=0.004)
    assert path.damping_ratio < least + 0.01


@pytest.mark.parametrize("search", ["scan", "margin"])
def test_the_limit_decides_rows_searches_and_samples(tmp_path, scheduler, search):
    value = eigenvalue(20)
    shaken = {"samples": 3, "disturbance": {"kind": "sinusoid", "size_pu": 0.02, "frequency_hz": 1.0}}
    for shift, verdict, status in (
        (-0.01, "safe_to_horizon", "above_range"),
        (0.01, "damping_violation", "unsafe_at_zero"),
    ):
        tables = one_machine(tmp_path, 20, limits={"damping_ratio": -value.real / abs(value) + shift})
        drawn = screener.run(tables | {"monte_carlo": shaken}, tmp_path / "a.h5", scheduler=scheduler, overwrite=True)
        assert drawn.verdict_counts[verdict] == 3 and drawn.risk().probability == (shift > 0)
        tables["contingencies"] |= {"critical_clearing_time": True, "search": search}
        results = screener.run(tables, tmp_path / "b.h5", scheduler=scheduler, overwrite=True)
        (row,) = results.contingencies().itertuples()
        assert (results.states().verdict[0], row.cct_status, row.mode_machine) == (verdict, status, "1_1")
        assert row.damping_ratio == pytest.approx(-value.real / abs(value), abs=0.003)
        assert screener.verify(results).faults == ()
    assert (results.states().machine[0], row.critical_verdict) == ("1_1", "damping_violation")
    assert Findings(results).rows([0])[0].cause.startswith("1_1 is poorly damped: ")


@pytest.mark.parametrize("machines", ["detailed", "classical"])
def test_growing_swings_need_a_look_with_no_limit_and_in_a_cross_check(tmp_path, scheduler, machines):
    for gain, grows in ((20, False), (80, True)):
        tables = one_machine(tmp_path, gain, certificate={"solver": "none"})
        tables["grid"]["machines"] = machines
        results = screener.run(tables, tmp_path / "out.h5", scheduler=scheduler, overwrite=True)
        assert results.verdict_counts["safe_to_horizon"] == 1
        assert results.contingencies().needs_a_look[0].startswith("ends with growing swings") == grows
        assert (Findings(results).status[0] == "needs a look") == grows == results.curves()[0].swings_grow
