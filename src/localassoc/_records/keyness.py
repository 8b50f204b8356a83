"""Keyness: which words one of two corpora uses more."""

from dataclasses import dataclass

import numpy as np

from localassoc._arrays import Counts, Ints
from localassoc._document.columns import Column
from localassoc._document.words import format_count, format_expected, label
from localassoc._records.cells import Cells, Part
from localassoc._table import level_label

# With no more words than this, the whole table is shown as a grid, which has both frequencies.
_FEW_WORDS = 12


@dataclass(frozen=True, eq=False)
class Keyness(Part):
    """A word's two cells are one finding, so lists have only the one in which it is commoner."""

    key = "keyness"

    @staticmethod
    def suits(cells: Cells) -> bool:
        """Whether these are the log-likelihood ratios of many words in two corpora."""
        shape = sorted(cells.shape)
        return cells.measure.name == "llr" and shape[:-1] == [2] and shape[1] > _FEW_WORDS

    def rows(self, cells: Cells) -> Ints:
        """One listed cell for each word."""
        both = _by_corpus(cells, np.arange(len(cells.count)))
        chosen = np.where(cells.local[both[1]] > 0, both[1], both[0])
        return np.sort(chosen[cells.cases[chosen] >= cells.min_count])

    def figures(self, cells: Cells) -> list[Column]:
        axis = cells.shape.index(2)
        word, counts, rates = cells.codes[:, 1 - axis], [], []
        for corpus, count in zip(cells.levels[axis], _by_corpus(cells, cells.count), strict=True):
            name, title, rate = level_label(corpus), label(corpus), 1e6 * count / count.sum()
            counts.append(
                Column(f"count_{name}", count[word], f"In {title}", f"in {title}", format_count)
            )
            title = f"Per million in {title}"
            rates.append(Column(f"per_million_{name}", rate[word], title, None, format_expected))
        return [*counts, *rates]

    def legend(self, cells: Cells) -> list[str]:
        axis = cells.shape.index(2)
        word, corpus = (label(cells.columns[at]) for at in (1 - axis, axis))
        totals = zip(cells.levels[axis], _by_corpus(cells, cells.count).sum(axis=1), strict=True)
        sizes = " and ".join(f"{format_count(total)} in {label(name)}" for name, total in totals)
        return [
            f"Each {word} is listed once, with the {corpus} in which its share is larger. The "
            f"totals are {sizes}."
        ]


def _by_corpus(cells: Cells, values: Counts) -> Counts:
    return np.moveaxis(values.reshape(cells.shape), cells.shape.index(2), 0)
