"""The RK4 kernel on one core, against batched JAX, SciPy and the machine's matrix-multiply rate; and V in JAX."""

import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import screener
from bench.common import available, fault_of, grid, one_core, post_fault_of, timed
from screener.arrays import Floats
from screener.engines.pool import Engines
from screener.proof.evaluate import LyapunovRatio
from screener.proof.safe_set import safe_set
from screener.simulation import integrator, kernel, layout
from screener.simulation.integrator import Integrator
from screener.study.batch import ScenarioBatch
from screener.study.plan import make_plan

HORIZON_S, STEP_S, STEPS = 5.0, 0.01, 500
STATES = {"wscc9": 16384, "ne39": 4096, "wecc179": 1024, "wecc240": 256, "ACTIVSg2000": 32}


def operations(n: int) -> int:
    """Floating-point operations in one trajectory: three real matrix products, and 55 a machine for all the rest."""
    return 4 * STEPS * (6 * n * n + 55 * n)


def slopes(model: screener.SwingModel, xp: Any) -> Callable[[Any, Any], Any]:
    """The accelerations as an expert would write them: n sines and cosines, and matrix products."""
    y = model.admittance_pu * np.outer(model.emf_pu, model.emf_pu)
    both = np.block([[y.real.T, y.imag.T], [-y.imag.T, y.real.T]])
    n = len(y)

    def accelerate(angle: Any, speed: Any) -> Any:
        phasor = xp.concatenate([xp.cos(angle), xp.sin(angle)], axis=-1)
        power = phasor * (phasor @ both)
        return (model.power_pu - power[..., :n] - power[..., n:] - model.damping * speed) / model.inertia

    return accelerate


def jax_peer(model: screener.SwingModel) -> Callable[[Floats, Floats], Floats]:
    accelerate, h = slopes(model, jnp), STEP_S

    def step(_: int, state: Any) -> Any:
        x, v1 = state
        a1 = accelerate(x, v1)
        a2 = accelerate(x + h / 2 * v1, v2 := v1 + h / 2 * a1)
        a3 = accelerate(x + h / 2 * v2, v3 := v1 + h / 2 * a2)
        a4 = accelerate(x + h * v3, v4 := v1 + h * a3)
        return x + h / 6 * (v1 + 2 * v2 + 2 * v3 + v4), v1 + h / 6 * (a1 + 2 * a2 + 2 * a3 + a4)

    run = jax.jit(lambda angle, speed: jax.lax.fori_loop(0, STEPS, step, (angle, speed))[0])
    return lambda angle, speed: np.asarray(run(angle, speed))


def scipy_peer(model: screener.SwingModel, angle: Floats, speed: Floats) -> Floats:
    accelerate, n = slopes(model, np), len(angle)
    start = np.concatenate([angle, speed])
    found = solve_ivp(
        lambda _, y: np.append(y[n:], accelerate(y[:n], y[n:])), (0, HORIZON_S), start, rtol=1e-6, atol=1e-8
    )
    return found.y[:n, -1]


def multiply_rate() -> float:
    matrix = np.random.default_rng(0).random((1536, 1536))
    return 2 * len(matrix) ** 3 / timed(np.matmul, matrix, matrix, repeats=8)[0]


def mild(engines: Engines, number: int) -> bool:
    """Whether an outage loses no unit and its short faults break no limit, so that every state runs to the horizon."""
    first = engines.plan.members[number][0]
    found = engines.simulate({first: ScenarioBatch(engines.plan.contingencies[first], np.array([0.005, 0.04]))})[first]
    return bool((found.verdict == screener.Verdict.SAFE_TO_HORIZON).all()) and not post_fault_of(engines, number).note


def compare(name: str) -> dict[str, Any]:
    engines = Engines(make_plan(screener.load_study({"grid": grid(name)})))
    number = next(k for k in itertools.count() if mild(engines, k))
    post_fault = post_fault_of(engines, number)
    count, fault = STATES[name], fault_of(engines, engines.plan.members[number][0])
    angle, speed = post_fault.states(fault.cleared(np.linspace(0.005, 0.04, count), engines.criteria.rotor_limits))
    model, n = post_fault.model, len(post_fault.kept)
    ours = Integrator(model, screener.Limits(180, 5.0), STEP_S)
    seconds, ending = timed(ours.run, angle, speed, HORIZON_S, repeats=5)
    if ours.substeps > 1 or (ending.code != layout.HORIZON).any():
        raise RuntimeError(f"{name}: the kernel did not do the same work as its peers")
    peer, peer_s = jax_peer(model), []
    for batch in {min(count, size) for size in (64, 256, 1024)}:  # the peer gets its best batch size
        peer(angle[:batch], speed[:batch])
        took, ends = timed(peer, angle[:batch], speed[:batch], repeats=2)
        np.testing.assert_allclose(ends, ending.angle_rad[:batch], atol=1e-8)
        peer_s.append(took / batch)
    scipy_s, end = timed(scipy_peer, model, angle[-1], speed[-1], repeats=3)
    np.testing.assert_allclose(end, ending.angle_rad[-1], atol=1e-3)
    rate = multiply_rate()
    return {
        "machines": n,
        "kernel_us": 1e6 * seconds / count,
        "jax_us": 1e6 * min(peer_s),
        "solve_ivp_us": 1e6 * scipy_s,
        "times_jax": min(peer_s) * count / seconds,
        "times_solve_ivp": scipy_s * count / seconds,
        "multiply_gflops": rate / 1e9,
        "share_of_multiply_rate": operations(n) * count / seconds / rate,
    }


def lyapunov_rate() -> float:
    model = screener.post_fault_model("ne39", "16-17")
    ratio = LyapunovRatio(safe_set(screener.certify(model, None, screener.CertificateSettings(cache=False))))
    angle, speed = np.random.default_rng(0).normal(0, 0.1, (2, 10**6, 10))
    return 10**6 / timed(ratio, angle + model.angle_rad, speed, repeats=5)[0]


def vector_instructions() -> dict[str, int]:
    """Packed and scalar multiply-adds in the kernel's machine code. Numba shows only code that it compiled afresh."""
    fresh = numba.njit(kernel.run_batch.py_func, _nrt=False, error_model="numpy")
    fresh.compile(integrator.run_batch.signatures[0])
    code = fresh.inspect_asm(fresh.signatures[0])
    kinds = {
        "512_bit": r"vfn?madd\d+pd.*zmm",
        "256_bit": r"vfn?madd\d+pd.*ymm",
        "neon": r"fml[as]\s+v",
        "scalar": r"vfn?madd\d+sd",
    }
    return {kind: len(re.findall(pattern, code)) for kind, pattern in kinds.items()}


def plot(rows: list[dict[str, Any]]) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes, machines = figure.subplots(), [row["machines"] for row in rows]
    for key, label in (("solve_ivp_us", "SciPy solve_ivp"), ("jax_us", "batched JAX RK4"), ("kernel_us", "screener")):
        axes.loglog(machines, [row[key] / 1e3 for row in rows], "o-", label=label)
    limit = [operations(row["machines"]) / row["multiply_gflops"] / 1e6 for row in rows]
    axes.loglog(machines, limit, "k:", label="its operations at the matrix-multiply rate")
    axes.set(xlabel="Machines", ylabel="Milliseconds for a 5 s trajectory, one core")
    axes.set_xticks(machines, map(str, machines))
    axes.legend(frameon=False)
    figure.savefig(Path(os.environ["BENCH_OUT"], "scaling.png"), dpi=110)


def measure() -> dict[str, Any]:
    one_core()
    jax.config.update("jax_enable_x64", True)
    rows = {name: compare(name) for name in available(*STATES)}
    plot(list(rows.values()))
    return rows | {"lyapunov_states_per_s": lyapunov_rate(), "multiply_adds": vector_instructions()}
