from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import screener
from screener.study.distributions import Distribution, uniforms
from screener.study.plan import make_plan
from screener.sweep.cluster import Where
from screener.sweep.run import run_plan


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def study(kind="noise", samples=60, **tables):
    random = {"samples": samples, "seed": 7, "clearing_time_s": uniform(0.02, 0.45), "fault_position": uniform(0, 1)}
    random |= {"fault_reactance_pu": uniform(0, 0.02), "angle_perturbation_deg": uniform(-2, 2)}
    random |= {"disturbance": {"kind": kind, "size_pu": uniform(0, 0.02), "frequency_hz": uniform(0.5, 2)}}
    plain = {"grid": {"network": "wscc9"}, "contingencies": {"critical_clearing_time": False}}
    return screener.load_study(plain | {"monte_carlo": random, "simulation": {"horizon_s": 3}} | tables)


@pytest.mark.parametrize(
    ("given", "peer"),
    [
        (uniform(0.1, 0.3), stats.uniform(0.1, 0.2)),
        ({"distribution": "normal", "mean": 0.1, "std": 0.1}, stats.truncnorm(-1, 99, 0.1, 0.1)),
        ({"distribution": "normal", "mean": 1, "std": 1, "low": 0.5, "high": 2}, stats.truncnorm(-0.5, 1, 1, 1)),
        ({"distribution": "lognormal", "median": 0.1, "sigma": 0.3}, stats.lognorm(0.3, scale=0.1)),
        (
            {"distribution": "discrete", "values": [1, 2, 5], "weights": [1, 0, 3]},
            stats.rv_discrete(values=([1, 5], [0.25, 0.75])),
        ),
        (4, stats.rv_discrete(values=([4], [1]))),
    ],
)
def test_distributions_match_scipy(given, peer):
    shares = uniforms(1, "a", "b", range(500))[:, 0]
    np.testing.assert_allclose(Distribution.model_validate(given).within(0, 10).quantile(shares), peer.ppf(shares))


def test_random_numbers_are_uniform_independent_and_addressable():
    whole = uniforms(1, "a", "b", range(5000), 3)
    assert stats.kstest(whole.ravel(), "uniform").pvalue > 0.01
    np.testing.assert_array_equal(uniforms(1, "a", "b", range(1234, 1240), 3), whole[1234:1240])
    for other in ((2, "a", "b"), (1, "c", "b"), (1, "a", "c")):
        assert abs(np.corrcoef(whole.ravel(), uniforms(*other, range(5000), 3).ravel())[0, 1]) < 0.03


@pytest.mark.parametrize("kind", ["step", "sinusoid", "noise"])
def test_a_disturbance_stays_within_its_size_and_off_the_infinite_bus(kind):
    size = np.linspace(0.1, 1, 50)
    drawn = make_plan(study(kind)).batch(0, range(50)).disturbances
    disturbance = replace(drawn, size_pu=size).draw(np.array([False, True, True]))
    share = np.linalg.norm(disturbance.knots_pu, axis=2) / size[:, None]
    assert 0.99 < share.max() <= 1 + 1e-12
    assert not disturbance.knots_pu[..., 0].any()
    assert disturbance.carrier.all() == (kind == "sinusoid")


@pytest.mark.parametrize("kind", ["step", "sinusoid", "noise"])
def test_chunking_changes_nothing_and_any_row_replays(scheduler, tmp_path, kind):
    plan, where = make_plan(study(kind)), Where(scheduler=scheduler)
    results = run_plan(plan, tmp_path / "a.h5", where)
    other = run_plan(replace(plan, block_rows=37), tmp_path / "b.h5", where)
    states = results.states()
    pd.testing.assert_frame_equal(states, other.states(), check_exact=True)
    pd.testing.assert_frame_equal(results.contingencies(), other.contingencies(), check_exact=True)

    assert results.contingencies().margin_s.isna().all()
    bound = results.contingencies().set_index("name").disturbance_bound_pu[states.contingency].to_numpy()
    covered, proved = states.disturbance_pu <= bound, states.verdict.str.startswith("certified")
    assert proved.any() and not (proved & ~covered).any()
    assert (states.verdict[~covered & (states.lyapunov_ratio < 0.5)] == "safe_to_horizon").sum() > 10

    for row in states.query("verdict == 'angle_violation' and decided_at_s > 0").iloc[::20].itertuples():
        path = screener.simulate(plan.study, contingency=row.contingency, sample=row.sample)
        assert (path.clearing_time_s, path.verdict) == (row.clearing_time_s, row.verdict)
        assert (np.float32(path.decided_at_s), path.culprits) == (row.decided_at_s, (row.machine, row.other_machine))
        spread = np.nanmax(path.angle_deg, axis=1) - np.nanmin(path.angle_deg, axis=1)
        assert 0 <= path.time_s[(spread > 180).argmax()] - row.clearing_time_s - row.decided_at_s <= 0.01


def test_the_step_does_not_shape_the_noise():
    loud = {"clearing_time_s": 0.0, "disturbance": {"kind": "noise", "size_pu": 0.3, "time_constant_s": 0.2}}
    paths = [
        screener.simulate(study(monte_carlo=loud, simulation={"horizon_s": 3, "step_s": step_s}), contingency="4-5@5")
        for step_s in (0.01, 0.04, 0.5)
    ]
    np.testing.assert_allclose(paths[0].angle_deg[::4], paths[1].angle_deg, atol=0.5)
    np.testing.assert_allclose(paths[0].angle_deg[::50], paths[2].angle_deg, atol=0.5)


def test_a_sample_does_not_depend_on_the_rest_of_the_study():
    few, many = make_plan(study(samples=10, contingencies={"min_kv": 100})), make_plan(study(samples=99))
    k = [c.name for c in many.contingencies].index(few.contingencies[3].name)
    first, more = few.batch(3, range(10)), many.batch(k, range(99))
    np.testing.assert_array_equal(first.clearing_time_s, more.clearing_time_s[:10])
    for key, values in first.drawn.items():
        np.testing.assert_array_equal(values, more.drawn[key][:10])


def test_probabilities_follow_the_critical_clearing_time_and_weights_set_the_rank(scheduler, tmp_path):
    (tmp_path / "f.csv").write_text(
        "name,fault_bus,from_bus,to_bus,weight\na,26,26,28,1\nb,4,4,5,9\nsplit,16,16,19,0.1\n"
    )
    random = {"samples": 2000, "confidence": 0.999, "clearing_time_s": uniform(0, 0.4)}
    tables = {"grid": {"network": "ne39"}, "contingencies": {"file": tmp_path / "f.csv"}, "monte_carlo": random}
    results = screener.run(tables, tmp_path / "out.h5", scheduler=scheduler)
    table = results.contingencies()
    exact = (1 - table.cct_s / 0.4).fillna(1)  # what is islanded is never counted as safe
    assert ((table.probability_low <= exact) & (exact <= table.probability_high)).all()
    assert list(table["rank"]) == [2, 1, 3]
    assert results.risk().low < np.average(exact, weights=table.weight) < results.risk().high < results.risk().low + 0.1


def test_each_operating_point_has_its_own_certificates(scheduler, tmp_path):
    tables = {
        "grid": {"network": "wscc9"},
        "operating_points": [{}, {"name": "peak", "load_scale": 1.15}, {"network": "smib"}],
        "certificate": {"prove_clearing_time": False},
    }
    results = screener.run(tables, tmp_path / "out.h5", scheduler=scheduler)
    table = results.contingencies().set_index("name")
    assert table.cct_s["8-9@8 [peak]"] < table.cct_s["8-9@8 [1]"] == 0.179
    powers = [results.certificate(name).model.power_pu[1] for name in ("8-9@8 [1]", "8-9@8 [peak]", "2-3:2@2 [3]")]
    np.testing.assert_allclose(powers, [1.63, 1.63 * 1.15, -0.9])
    assert not screener.verify(results).faults
