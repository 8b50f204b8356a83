"""Local association of continuous variables, without bins."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from localassoc._arrays import Bools, Floats
from localassoc._errors import InputError, warn
from localassoc._inference.kernel import Smoother, permute_surface
from localassoc._inference.seeds import Rng, seed_from
from localassoc._input.kernel_grid import count_grid
from localassoc._measures import MEASURES
from localassoc._options import choose, whole_number
from localassoc._records.association import ALPHA
from localassoc._records.kernel import Surface
from localassoc._render import kernel as render
from localassoc._render.files import PathLike
from localassoc._render.frames import to_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Scale = Literal["auto", "linear", "rank"]


def associate_kernel(
    data: Any,
    columns: Sequence[str | int] | None = None,
    *,
    measure: str = "pmi",
    weights: str | int | None = None,
    bandwidth: float | Sequence[float | None] | Mapping[str, float] | None = None,
    categorical: str | int | None = None,
    min_count: float = 5,
) -> KernelAssociation:
    """Estimate local association as a smooth surface over two variables, with no bins.

    Args:
        data: A path, a dict of columns or a data frame. The two columns are read into memory.
        columns: Two names or 0-based positions: both continuous (numbers or dates), or one
            categorical.
        measure: "pmi" in bits, or "npmi", which lies between -1 and 1.
        weights: A column that gives each row's number of cases.
        bandwidth: The kernel's width in standard deviations of the normal scores, from 0.05 to 2:
            one number, one for each column, or a dict by column. By default it follows from N.
        categorical: A column of numbers that are codes. Text and two-valued columns need not be
            named.
        min_count: A point is masked when fewer cases than this are near it, seen and expected.
    """
    measure = choose("measure for a kernel", measure, Literal["pmi", "npmi"])
    if isinstance(min_count, bool) or not isinstance(min_count, Real) or not min_count >= 0:
        raise InputError(f"min_count must be 0 or more, such as 5, not {min_count!r}.")
    grid = count_grid(data, columns, {"weights": weights}, bandwidth, categorical)
    smoother = Smoother(grid.axes, grid.counts, float(min_count))
    count = smoother.smooth(grid.counts)
    mask = smoother.thin(count)
    if measure == "pmi":
        local, overall = smoother.pmi(count), float(smoother.mutual_information(count))
    else:
        local, overall = smoother.npmi(count), smoother.mean_npmi(count)
    warnings = grid.warnings
    if mask.all():
        warnings += (
            warn(
                f"The whole surface is masked: no point has {min_count:g} cases near it. Widen the "
                "bandwidth, or lower min_count (--min-count)."
            ),
        )
    return KernelAssociation(
        Surface(
            axes=grid.axes,
            measure=MEASURES[measure],
            min_count=float(min_count),
            cells=grid.counts,
            count=count,
            expected=smoother.expected,
            local=np.where(mask, math.nan, local),
            mask=mask,
            global_value=overall,
            n_dropped=grid.n_dropped,
            origin=grid.origin,
            notes=grid.notes,
            warnings=warnings,
        )
    )


@dataclass(frozen=True, eq=False, repr=False)
class KernelAssociation:
    """A surface of local association, from `associate_kernel`. It is frozen and holds no rows.

    Its arrays have one axis per column: `local[i, j]` is the value at `grid[0][i]`, `grid[1][j]`.
    """

    _surface: Surface

    @property
    def columns(self) -> tuple[str, str]:
        """The names of the axes."""
        return self._surface.columns

    @property
    def measure(self) -> str:
        """The measure's name."""
        return self._surface.measure.name

    @property
    def grid(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each axis's points in the column's own units (not evenly spaced), or its levels."""
        first, second = self._surface.axes
        return first.points(), second.points()

    @property
    def local(self) -> Floats:
        """The measure at each point; NaN where masked."""
        return self._surface.local

    @property
    def mask(self) -> Bools:
        """True where the data are too thin for a value."""
        return self._surface.mask

    @property
    def count(self) -> Floats:
        """The cases near each point, each weighted by a kernel whose peak is 1."""
        return self._surface.count

    @property
    def expected_count(self) -> Floats:
        """What `count` would be under independence."""
        return self._surface.expected

    @property
    def global_value(self) -> float:
        """The mean of the measure over the smoothed distribution: for PMI, mutual information."""
        return self._surface.global_value

    @property
    def global_pvalue(self) -> float | None:
        """The p-value for independence; None before `test`."""
        test = self._surface.test
        return test.global_pvalue if test else None

    @property
    def pvalue_adjusted(self) -> Floats | None:
        """Each point's family-wise p-value, NaN where masked; None before `test`."""
        test = self._surface.test
        return test.pvalue_adjusted if test else None

    @property
    def bandwidth(self) -> tuple[float | None, float | None]:
        """Each axis's bandwidth in standard deviations of normal scores; None if categorical."""
        first, second = self._surface.axes
        return first.bandwidth, second.bandwidth

    @property
    def n(self) -> int | float:
        """The number of cases used."""
        return self._surface.n

    @property
    def n_dropped(self) -> int | float:
        """The number of cases left out for a missing value."""
        return self._surface.n_dropped

    def test(
        self, *, n_resamples: int = 999, rng: Rng = None, workers: int | None = None
    ) -> KernelAssociation:
        """A copy with permutation p-values: one for the whole, and a family-wise one per point.

        A seed in `rng` gives the same result for any number of `workers`.
        """
        surface = self._surface
        if surface.cells.dtype.kind == "f":
            raise InputError(
                f"A permutation test shuffles whole cases, but the weights in "
                f"{surface.origin.weights!r} are not whole numbers. Leave the weights out, or do "
                "not test (--test none)."
            )
        test = permute_surface(
            surface.axes,
            surface.cells,
            surface.min_count,
            alpha=ALPHA,
            # With fewer, no p-value could reach 0.05.
            n_resamples=whole_number("n_resamples (--resamples)", n_resamples, 19),
            seed=seed_from(rng),
            workers=None if workers is None else whole_number("workers", workers, 1),
        )
        return KernelAssociation(replace(surface, test=test))

    def plot(self, *, ax: Axes | None = None, scale: Scale = "auto", **options: Any) -> Figure:
        """Draw the surface, with significant regions outlined once it is tested.

        `scale="rank"` spaces the axes by normal scores, as "auto" does for a skewed column. The
        options are `title`, `caption` and `limit`, the value that gets the strongest colour.
        """
        from localassoc._render.plots.kernel import plot_surface
        from localassoc._render.plots.kinds import checked
        from localassoc._render.plots.sheet import Sheet

        scale = choose("scale", scale, Scale)
        options = checked(options, ["title", "caption", "limit"], "the kernel plot")
        return plot_surface(self._surface, Sheet(ax), scale, **options)

    def to_frame(self) -> Any:
        """One row for each point of the grid, in the frame library that the data came in."""
        return to_frame(render.point_columns(self._surface), self._surface.origin.library)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON holds it."""
        return render.to_document(self._surface)

    def save(self, path: PathLike) -> None:
        """Write a .csv, .xlsx, .json or .html file."""
        render.save(self._surface, path)

    def __repr__(self) -> str:
        return render.render_text(self._surface)

    def _repr_html_(self) -> str:
        return render.render_html(self._surface)
