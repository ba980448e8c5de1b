"""A plan's engines, and the route that every job's scenarios take through them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

from screener.criteria.catalogue import Criteria
from screener.engines.engine import Engine
from screener.engines.failures import cause, contained, isolated
from screener.engines.outcomes import Outcomes
from screener.engines.reduced.engine import ReducedEngine
from screener.engines.sparse.engine import SparseEngine
from screener.study.batch import ScenarioBatch
from screener.study.kernel_choice import EngineKind
from screener.study.plan import Plan

_KEPT_BYTES = 400e6  # of engines, in one worker
_FEWEST_KEPT = 4


class Engines:
    """Builds each on demand, and keeps as many of the latest as memory allows."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.criteria = plan, plan.study.criteria
        self._kept = lru_cache(maxsize=max(int(_KEPT_BYTES / _bytes_of_one(plan)), _FEWEST_KEPT))(self._build)
        self._names = cache(lambda point: plan.grids[point].machine_names())

    def machine_names(self, contingency: int) -> tuple[str, ...]:
        """Those of its operating point, with no need of an engine."""
        return self._names(int(self.plan.point[contingency]))

    def at(self, point: int, kind: EngineKind | None = None) -> Engine:
        """By default, the kind that the plan chose for its scenarios."""
        built = self._kept(int(point), kind or self.plan.engine)
        if isinstance(built, Exception):
            raise built.with_traceback(None)
        return built

    def of(self, contingency: int, kind: EngineKind | None = None) -> Engine:
        return self.at(self.plan.point[contingency], kind)

    def _build(self, point: int, kind: EngineKind) -> Engine | Exception:
        """A failure is kept too, so that each of the point's contingencies need not wait to meet it again."""
        grid, study = self.plan.grids[point], self.plan.study

        def build() -> Engine | Exception:
            if kind is EngineKind.REDUCED:
                return ReducedEngine(grid, study)
            return SparseEngine(grid, study, is_detailed=kind is EngineKind.SPARSE_DETAILED)

        return contained(build, lambda error: error)

    def simulate(
        self,
        batches: Mapping[int, ScenarioBatch],
        kind: EngineKind | None = None,
        criteria: Criteria | None = None,
        *,
        measure: bool | None = False,
        horizon_s: float | None = None,
    ) -> dict[int, Outcomes]:
        """By contingency, the outcomes of its batch, by default under the study's own criteria and horizon.

        A `measure` of None leaves that to the engine. A batch that cannot be simulated gets `error` rows.
        """

        def work(point: int, members: Sequence[int]) -> list[Outcomes]:
            engine = self.at(point, kind)
            return engine.simulate(
                [batches[contingency] for contingency in members],
                criteria or self.criteria,
                engine.measures_freely if measure is None else measure,
                horizon_s or self.plan.study.simulation.horizon_s,
            )

        def failed(contingency: int, error: Exception) -> Outcomes:
            return replace(Outcomes.uniform(len(batches[contingency])), error=cause(error), is_aborted=True)

        by_point = defaultdict(list)
        for contingency in batches:
            by_point[self.plan.point[contingency]].append(contingency)
        found: dict[int, Outcomes] = {}
        for point, members in by_point.items():
            found |= zip(members, isolated(partial(work, point), members, failed), strict=True)
        return found


def _bytes_of_one(plan: Plan) -> float:
    """Roughly, for the largest engine with its caches full."""
    buses = max(len(grid.network.buses.number) for grid in plan.grids)
    machines = max(len(grid.machines.unit) for grid in plan.grids)
    return 1e6 + 6e3 * buses + (0 if plan.engine.is_sparse else 160 * machines**2)
