"""Choosing among traced candidates: a greedy start, exchanges, and random shakes (a facility location search)."""

import numpy as np

_STEP, _RAMP_DB = 2000, 25
_SHAKES = 16
NOTHING = -_STEP - 2 * _RAMP_DB
"""The worth of a cell where nothing arrives."""

Layout = list[int]


def worth(margin_db: np.ndarray) -> np.ndarray:
    """What a cell is worth at this margin over the target: positive if it is covered.

    The step is soft, so that luck in a noisy map counts for little. The slight ramp either side of it leads towards
    cells that are nearly covered, and spends any slack on margin. Whole numbers keep the running sums exact.
    """
    value = _STEP * np.tanh(margin_db) + 2 * np.clip(margin_db, -_RAMP_DB, _RAMP_DB)
    return np.floor(np.where(margin_db >= 0, value + 1, value)).astype(np.int16)


class Search:
    """Layouts of candidates with a high sum, over the cells, of the best worth in each.

    `fixed` is each cell's worth with no candidate chosen.
    """

    def __init__(self, fixed: np.ndarray, seed: int) -> None:
        self._fixed, self._random = fixed, np.random.default_rng(seed)
        self._rows = np.empty((0, len(fixed)), np.int16)
        self._layouts: dict[int, Layout] = {0: []}
        self._shaken = {0}

    def extend(self, rows: np.ndarray) -> None:
        """More candidates, as (candidates, cells). The layouts found so far stay as starting points."""
        self._rows = np.concatenate([self._rows, rows])
        self._by_cell = np.ascontiguousarray(self._rows.T)
        self._best = self._fixed
        self._with_each = np.maximum(self._rows, self._best).sum(axis=1)
        self._shaken = {0}

    def share(self, layout: Layout) -> float:
        return float(np.mean(self._worth(layout) > 0))

    def out_of_reach(self) -> np.ndarray:
        """For each cell, whether no candidate covers it."""
        return np.maximum(self._rows.max(axis=0), self._fixed) <= 0

    def fewest(self, share: float) -> int:
        """The least count for which a layout with this share was found; the share must be within reach."""
        count = min((n for n, layout in self._layouts.items() if self.share(layout) >= share), default=None)
        if count is None:
            layout = list(self._layouts[max(self._layouts)])
            while self.share(layout) < share and len(layout) < len(self._rows):
                layout = self._grown(layout, len(layout) + 1)
            count = len(layout)
            self._layouts[count] = layout
        while count and (self.share(self._polished(count - 1)) >= share or self.share(self.best(count - 1)) >= share):
            count -= 1
        return count

    def best(self, count: int) -> Layout:
        """The best layout of this many that could be found."""
        if count not in self._shaken:
            layout = self._polished(count)
            for _ in range(_SHAKES if 1 < count < len(self._rows) else 0):
                layout = max(layout, self._exchanged(self._shake(layout)), key=self._value)
            self._layouts[count] = layout
            self._shaken.add(count)
        return self._layouts[count]

    def _polished(self, count: int) -> Layout:
        """From the known layouts that are nearest in size."""
        smaller = max(n for n in self._layouts if n <= count)
        starts = [self._grown(self._layouts[smaller], count)]
        if larger := [n for n in self._layouts if n > count]:
            starts.append(self._shrunk(self._layouts[min(larger)], count))
        self._layouts[count] = max(map(self._exchanged, starts), key=self._value)
        return self._layouts[count]

    def _worth(self, layout: Layout) -> np.ndarray:
        return np.maximum(self._rows[layout].max(axis=0), self._fixed) if layout else self._fixed

    def _value(self, layout: Layout) -> int:
        return int(self._worth(layout).sum())

    def _values_with(self, best: np.ndarray) -> np.ndarray:
        """The value after adding each candidate to cells of this worth. Only cells that changed are summed."""
        changed = np.flatnonzero(best != self._best)
        block = self._by_cell[changed]
        more = np.maximum(block, best[changed, None])
        more -= np.maximum(block, self._best[changed, None], out=block)
        return self._with_each + more.sum(axis=0, dtype=np.int32)

    def _settle_on(self, layout: Layout) -> None:
        best = self._worth(layout)
        self._with_each, self._best = self._values_with(best), best

    def _grown(self, layout: Layout, count: int) -> Layout:
        while len(layout) < count:
            self._settle_on(layout)
            values = self._with_each.astype(float)
            values[layout] = -np.inf
            layout = [*layout, int(values.argmax())]
        return layout

    def _shrunk(self, layout: Layout, count: int) -> Layout:
        while len(layout) > count:
            layout = max((layout[:i] + layout[i + 1 :] for i in range(len(layout))), key=self._value)
        return layout

    def _exchanged(self, layout: Layout) -> Layout:
        """Replace one member at a time by the best candidate for its place, until none gains."""
        layout, turn, unchanged = list(layout), 0, 0
        self._settle_on(layout)
        while unchanged < len(layout):
            others = layout[:turn] + layout[turn + 1 :]
            values = self._values_with(self._worth(others))
            unchanged += 1
            if values.max() > values[layout[turn]]:
                layout[turn], unchanged = int(values.argmax()), 1
                self._settle_on(layout)
            turn = (turn + 1) % len(layout)
        return layout

    def _shake(self, layout: Layout) -> Layout:
        """Put a random candidate in, take out the members most like it, and fill up greedily."""
        newcomer = int(self._random.choice(np.setdiff1d(np.arange(len(self._rows)), layout)))
        overlap = np.minimum(self._rows[layout], self._rows[newcomer]).sum(axis=1)
        staying = np.argsort(overlap, kind="stable")[: max(0, len(layout) - int(self._random.integers(2, 4)))]
        return self._grown([*(layout[index] for index in staying), newcomer], len(layout))
