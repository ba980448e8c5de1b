"""The one way to keep a failure to its own row: it becomes words there, and the sweep goes on."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from screener.errors import ScreenerError

Item = TypeVar("Item")
Result = TypeVar("Result")


def contained(work: Callable[[], Result], failed: Callable[[Exception], Result]) -> Result:
    try:
        return work()
    except Exception as error:
        return failed(error)


def isolated(
    work: Callable[[Sequence[Item]], list[Result]], items: Sequence[Item], failed: Callable[[Item, Exception], Result]
) -> list[Result]:
    """A result for each item. They are worked on together, and if that fails then in halves, down to the culprits."""

    def apart(error: Exception) -> list[Result]:
        if not (half := len(items) // 2):
            return [failed(items[0], error)]
        return isolated(work, items[:half], failed) + isolated(work, items[half:], failed)

    return contained(lambda: work(items), apart)


def cause(error: Exception) -> str:
    """An exception as a row's note."""
    text = str(error) if isinstance(error, ScreenerError | ValueError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:500]
