"""The order of a plan's remaining tasks."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable

from distributed import Future

from screener.results.entries import BLOCK, TOPOLOGY, JournalEntry
from screener.results.journal import Journal
from screener.study.plan import GROUP, Plan
from screener.sweep import tasks
from screener.sweep.dispatch import Task


class PendingTasks:
    """What is left of a plan. A block is ready once the journal has its topologies, and goes before new ones."""

    def __init__(self, plan: Plan, journal: Journal) -> None:
        self._plan, self._journal = plan, journal
        studied, screened = set(journal.numbers(TOPOLOGY)), set(journal.numbers(BLOCK))
        left = (number for number in range(len(plan.members)) if number not in studied)
        self.topologies = deque(sorted(left, key=lambda number: plan.point[plan.members[number][0]]))
        self._ready: deque[int] = deque()
        self._missing: dict[int, int] = {}
        self._waiting: dict[int, list[int]] = defaultdict(list)
        self._uses: Counter[int] = Counter()
        self._shared: dict[int, Future] = {}
        self.rows_left = 0
        for block in (number for number in range(plan.blocks) if number not in screened):
            self.rows_left += self.rows_of(block)
            self._uses.update(needed := self._needs(block))
            self._missing[block] = len(needed - studied)
            for topology in needed - studied:
                self._waiting[topology].append(block)
        self._release(self._missing)

    def rows_of(self, block: int) -> int:
        return min(self._plan.block_rows, self._plan.rows - block * self._plan.block_rows)

    def _needs(self, block: int) -> set[int]:
        return {int(self._plan.topology[contingency]) for contingency in self._plan.block(block)}

    def _release(self, blocks: Iterable[int]) -> None:
        self._ready.extend(block for block in blocks if not self._missing[block])

    def __len__(self) -> int:
        return len(self.topologies) + len(self._missing)

    def next_task(self, share: Callable[[object], Future]) -> Task | None:
        if not self._ready and self.topologies and self._plan.engine.is_sparse:
            count = min(len(self.topologies), GROUP)
            return tasks.topologies_task, (tuple(self.topologies.popleft() for _ in range(count)),)
        if not self._ready:
            return (tasks.topology_task, (self.topologies.popleft(),)) if self.topologies else None
        block, records = self._ready.popleft(), []
        for topology in sorted(self._needs(block)):
            self._uses[topology] -= 1
            # The journal's own copy, so that verdicts always rest on the certificate that the results hold.
            record = self._shared.pop(topology, None) or self._journal.entry(TOPOLOGY, topology)
            if self._uses[topology]:
                self._shared[topology] = record = share(record) if isinstance(record, JournalEntry) else record
            records.append(record)
        return tasks.block_task, (block, *records)

    def landed(self, entry: JournalEntry) -> None:
        if entry.kind == TOPOLOGY:
            blocks = self._waiting.pop(entry.number, [])
            for block in blocks:
                self._missing[block] -= 1
            self._release(blocks)
