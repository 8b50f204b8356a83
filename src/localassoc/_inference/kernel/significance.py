"""The permutation test of a surface, and the regions that it marks."""

import numpy as np

from localassoc._arrays import Bools, Floats, Ints
from localassoc._inference.kernel.surface import Smoother
from localassoc._inference.permutation import random_tables
from localassoc._inference.resampling import GlobalTail, StepDown
from localassoc._models.model import independence
from localassoc._records.kernel import KernelTest, Region
from localassoc._table.axis import Axis

# Tables are smoothed in batches of about this many cells, which stay in the processor's cache.
_BATCH_CELLS = 2**15


def permute_surface(
    axes: tuple[Axis, Axis],
    counts: Ints,
    min_count: float,
    *,
    alpha: float,
    n_resamples: int,
    seed: int,
    workers: int | None,
) -> KernelTest:
    """Test the mutual information, and every point with family-wise control (step-down maxT).

    Each random table is masked by its own counts, as the observed one is, so choosing the points
    to test does not bias the test.
    """
    smoother = Smoother(axes, counts, min_count)
    smoothed = smoother.smooth(counts)
    distance = smoother.distance(smoothed)
    tail = GlobalTail(smoother.mutual_information(smoothed), upper_tail=True, size=1.0)
    step_down = StepDown(1 / (1 + distance.ravel()))
    step = max(_BATCH_CELLS // counts.size, 1)
    for tables in random_tables(counts, independence(2), n_resamples, seed=seed, workers=workers):
        for start in range(0, len(tables), step):
            shuffled = smoother.smooth(tables[start : start + step].astype(np.float64))
            tail.add(smoother.mutual_information(shuffled))
            step_down.add(1 / (1 + smoother.distance(shuffled).reshape(-1, counts.size)))
    adjusted = np.where(smoother.thin(smoothed), np.nan, step_down.pvalues().reshape(counts.shape))
    adjusted.flags.writeable = False
    regions = _regions(axes, adjusted <= alpha, smoothed > smoother.expected, distance)
    return KernelTest(n_resamples, seed, tail.pvalue(), adjusted, regions)


def _regions(
    axes: tuple[Axis, Axis], significant: Bools, above: Bools, distance: Floats
) -> tuple[Region, ...]:
    from scipy import ndimage

    # The levels of a categorical variable do not touch.
    rows, columns = ([not axis.levels, True, not axis.levels] for axis in axes)
    touching = np.outer(rows, columns)
    regions = []
    for positive in (True, False):
        labels, count = ndimage.label(significant & (above == positive), touching)
        for index in range(1, count + 1):
            points = np.argwhere(labels == index)
            corners = (points.min(axis=0), points.max(axis=0), points[distance[*points.T].argmax()])
            regions.append(Region(positive, *((int(i), int(j)) for i, j in corners)))
    return tuple(sorted(regions, key=lambda region: -distance[region.peak]))
