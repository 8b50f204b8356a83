"""Described columns as small codes, and the tables of any combinations of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from localassoc._core.arrays import Counts, Floats
from localassoc._core.table import Level, Origin, Unit
from localassoc._core.table.sample import Sample
from localassoc._data.count.levels import OTHER
from localassoc._data.count.questions import Questions, WithOptions
from localassoc._data.count.sample import table_samples
from localassoc._data.count.store import Coded, Columns, Layout, Store
from localassoc._data.describe.column import Description

# The entries of summed tables that are kept: some 200 MB.
_MOST_KEPT = 2**22


@dataclass(frozen=True, kw_only=True)
class Encoded(Description):
    """A column as it is counted: `levels` are those that have cases, with rare ones merged.

    A row's code is its position in `levels`, or `len(levels)` if its value is missing.
    """

    # Its levels as they were declared or cut, with those that no case has.
    declared: tuple[Level, ...]
    has_missing: bool
    read_examples: Callable[[], Floats]

    @property
    def merged(self) -> bool:
        """Whether one level stands for many rare ones."""
        return OTHER in self.levels

    @cached_property
    def examples(self) -> Floats:
        """The same rows in every column: the numbers that were binned, or codes. NaN is missing."""
        return self.read_examples()


@dataclass
class Encoding:
    """The columns that can be counted, and why the others cannot."""

    # The store of the data's own columns.
    stored: Columns
    origin: Origin
    unit: Unit = "cases"
    # The number of cases, missing values or not.
    n: int = 0
    # The columns in use, with a column for each option in place of a question.
    columns: dict[str, Encoded] = field(default_factory=dict)
    questions: Questions = field(default_factory=Questions)
    # If any question was read, the store that adds its options to `stored`.
    with_options: WithOptions | None = None
    skipped: dict[str, str] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    # The design's sums so far, since a screen asks for its pairs' several times.
    _summed: dict[tuple[str, ...], Sample] = field(default_factory=dict)

    @property
    def store(self) -> Store:
        """The store of every column in use."""
        return self.with_options or self.stored

    @property
    def sample(self) -> Sample | None:
        """Under a design, the strata and clusters of all the rows. `tables` then count rows."""
        return self.store.sample

    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        """Give the rows of these columns, perhaps merged. Dask and Spark give one batch."""
        return self.store.batches(names)

    def tables(
        self, combinations: Sequence[Sequence[str]], *, with_missing: bool = False
    ) -> list[Any]:
        """Count the dense table of each combination of columns, all in one pass over the rows.

        They hold whole counts, or for weights their sums. With `with_missing`, each axis has one
        more place, for the cases that lack that column.
        """
        if not combinations:
            return []
        layout = self._layout(combinations)
        cells: Counts
        if self.sample and len(self.sample.stratum) * layout.starts[-1] <= _MOST_KEPT:
            # The design's sums will be wanted too, and they count the rows as well.
            samples = zip(combinations, self.samples(combinations, with_missing=True), strict=True)
            shaped = ((sample, [layout.sizes[name] for name in names]) for names, sample in samples)
            cells = np.concatenate([x.rows_by(range(len(shape)), shape) for x, shape in shaped])
        else:
            cells = self.store.count(layout)
        whole = self.unit != "weights"
        return layout.tables(cells.astype(np.int64) if whole else cells, with_missing)

    def samples(
        self, combinations: Sequence[Sequence[str]], *, with_missing: bool = False
    ) -> Iterator[Sample]:
        """Give the design's sums for each combination, with `with_missing` as in `tables`."""
        wanted, known = list(map(tuple, combinations)), dict(self._summed)
        summed = table_samples(self.store, self._layout([x for x in wanted if x not in known]))
        held = sum(map(_n_entries, known.values()))
        for names in wanted:
            sample = known.get(names) or next(summed)
            if names not in known and (held := held + _n_entries(sample)) <= _MOST_KEPT:
                self._summed[names] = sample
            shape = [len(self.columns[name].levels) for name in names]
            kept: Any = slice(None) if with_missing else (sample.codes < shape).all(axis=1)
            fields = ("group", "codes", "weights", "squares", "rows")
            yield replace(sample, **{name: getattr(sample, name)[kept] for name in fields})

    def skip_constant_options(self) -> None:
        """Leave out the options that all or none ticked, as any column of one value is."""
        owners = {name: question for question in self.questions.found for name in question.labels}
        for name, cases in zip(owners, self.tables([(name,) for name in owners]), strict=True):
            if not cases.all():
                self.skipped[name] = f"was ticked by {'every' if cases[1] else 'no'} respondent"
                del self.columns[name], owners[name].labels[name]

    def _layout(self, combinations: Sequence[Sequence[str]]) -> Layout:
        sizes = {name: len(column.levels) + 1 for name, column in self.columns.items()}
        return Layout.of(combinations, sizes)


def _n_entries(sample: Sample) -> int:
    return len(sample.group) + len(sample.stratum)
