"""How long evaluations take, and so how many to send to a worker at once."""

from __future__ import annotations

import math

from mosad._evaluation.jobs import CHUNK_SECONDS

#: Designs go singly until there are so many results.
_FIRST_RESULTS = 100
#: How much of an estimate is kept at each later result.
_MEMORY = 0.98
# A chunk that takes half as long again as expected is still finished.
_TARGET = CHUNK_SECONDS / 1.5
_WAKING_SECONDS = 2e-4


class Pace:
    """The times of a pool's evaluations. Each worker's first may include loading and compiling."""

    def __init__(self, n_workers: int) -> None:
        self.count, self._total, self._recent = -n_workers, 0.0, 0.0

    @property
    def seconds(self) -> float:
        """The mean for one design, or that of the latest ones if it is greater."""
        return max(self._total / self.count, self._recent) if self.count > 0 else math.inf

    def note(self, seconds: float, count: int) -> None:
        """Take in that so many designs took so long in all."""
        if self.count >= 0:
            kept = _MEMORY**count
            self._total += seconds
            self._recent = kept * self._recent + (1 - kept) * seconds / count
        self.count += count if self.count >= 0 else 1

    @property
    def least_share(self) -> int:
        """For fewer designs than this, it does not pay to wake another worker."""
        return int(_WAKING_SECONDS / max(self.seconds, 1e-9)) if self.count >= _FIRST_RESULTS else 1

    def chunk_size(self, share: int) -> int:
        """The size of the equal chunks in which a worker gets its share of a batch."""
        if self.count < _FIRST_RESULTS:
            return 1
        return math.ceil(share / min(math.ceil(share * self.seconds / _TARGET + 1e-9), share))
