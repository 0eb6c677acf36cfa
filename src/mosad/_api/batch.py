"""`Batch`, and what `Optimizer` keeps track of about the batches that are out."""

from __future__ import annotations

from typing import Any

from mosad._search.search import Search

#: A design is taken for lost when it alone was still out at so many asks in a row.
_ASKS_UNTIL_LOST = 2
_SMALL_BATCH = 4


class Batch:
    """Designs to evaluate, in any order or all at once.

    Attributes:
        designs: As the function would receive them.
        X: The same as a matrix of numbers.
        numbers: Each design's evaluation number, counted from 1 over the whole run.
    """

    def __init__(self, search: Search, numbers: list[int]) -> None:
        self._genes = search.matrix(numbers)
        self.numbers = tuple(numbers)
        self.designs = [search.design(number) for number in numbers]
        self.X = search.spec.space.matrix(self._genes)

    def __len__(self) -> int:
        return len(self.numbers)

    def __repr__(self) -> str:
        if not self.numbers:
            return "<Empty batch>"
        return f"<Batch of evaluations {self.numbers[0]} to {self.numbers[-1]}>"


def ask(search: Search, count: int | None) -> list[int]:
    """So many new designs or, for None, the standing batch. The checkpoint keeps `search.asks`.

    It holds the designs that went out by count, which are no part of the standing batch; a mark of
    those that were out at the last ask; and at how many asks in a row it was just those.
    """
    asks, mark = search.asks, _mark(search)
    counted = asks.get("counted", [])
    if count is None or len(counted) > 2 * mark[0]:
        counted = [number for number in counted if number in search.pending]
    if count is None and not counted:
        return _standing_batch(search)
    if count is None and (standing := sorted(set(handed_out(search)) - set(counted))):
        return standing
    numbers = search.propose(count or search.batch_size)
    counted += numbers if count else []
    repeats = asks["repeats"] + 1 if mark == _last_mark(asks) else 1
    search.asks = {"counted": counted, "mark": mark, "repeats": repeats}
    return numbers


def _mark(search: Search) -> list[int]:
    """How many designs are out, and the latest. That tells the set, since numbers only grow."""
    for n_later, number in enumerate(reversed(search.pending)):
        if number <= search.last_handed:
            return [len(search.pending) - n_later, number]
    return [0, 0]


def _last_mark(asks: dict[str, Any]) -> Any:
    """An earlier release kept the whole list."""
    return [len(asks["out"]), max(asks["out"], default=0)] if "out" in asks else asks.get("mark")


def _standing_batch(search: Search) -> list[int]:
    """With surrogates, a batch often has as many designs as there are objectives, and an answer in
    columns would pass for rows. So the first two batches, which need no results, go out as one.
    """
    is_first = not (search.last_number or search.n_known or search.starts)
    numbers = search.batch()
    if is_first and search.is_on_demand and search.plan.batch_size is None:
        numbers += search.propose(search.batch_size) if search.batch_size <= _SMALL_BATCH else []
    return numbers


def handed_out(search: Search) -> list[int]:
    """The designs that have been asked for and not told."""
    return [number for number in search.pending if number <= search.last_handed]


def only_lost_designs_remain(search: Search) -> bool:
    """Whether the budget is handed out, and the caller has long been passing over what is left."""
    asks = search.asks
    spent = search.n_evals + len(search.pending) >= min(search.plan.budget, search.spec.space.count)
    passed_over = asks.get("repeats", 0) >= _ASKS_UNTIL_LOST
    is_all = _last_mark(asks) == [len(search.pending), next(reversed(search.pending), None)]
    return spent and passed_over and is_all
