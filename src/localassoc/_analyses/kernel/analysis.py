"""The function `associate_kernel`, and its result `KernelAssociation`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from localassoc._analyses.kernel.counting import count_grid
from localassoc._analyses.kernel.inference import Smoother, permute_surface
from localassoc._analyses.kernel.options import Smoothing, SurfaceTesting, recorded_bandwidth
from localassoc._analyses.kernel.presentation import KernelPresentation
from localassoc._analyses.kernel.record import Surface
from localassoc._analyses.options import WORKERS
from localassoc._analyses.repeat import recorded
from localassoc._analyses.result import Result
from localassoc._core.advice import UNTESTED, option
from localassoc._core.arrays import Bools, Floats
from localassoc._core.errors import InputError, warn
from localassoc._core.options import Column, choose, resample_count
from localassoc._core.options.option import takes
from localassoc._core.request import with_call
from localassoc._output.words import ALPHA
from localassoc._stats.measures import MEASURES
from localassoc._stats.resampling import seed_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Scale = Literal["auto", "linear", "rank"]


@takes(Smoothing, without=["design"])
def associate_kernel(
    data: Any, columns: Sequence[Column] | None = None, **options: Unpack[Smoothing]
) -> KernelAssociation:
    """Estimate local association as a smooth surface over two variables, with no bins.

    Parameters
    ----------
    data : path, dict of columns, or data frame
        The two columns are read into memory.
    columns : list, optional
        Two names or 0-based positions: both continuous (numbers or dates), or one categorical.
    {options}

    Returns
    -------
    KernelAssociation
        The surface, not yet tested.

    Examples
    --------
    >>> import localassoc as la
    >>> result = la.associate_kernel(la.datasets.trial(), ["drug", "postbiom"])
    >>> result.grid[0].tolist(), result.n
    (['drug', 'placebo'], 100)
    """
    measure = choose("measure for a kernel", options["measure"], Literal["pmi", "npmi"])
    min_count = options["min_count"]
    if isinstance(min_count, bool) or not isinstance(min_count, Real) or not min_count >= 0:
        raise InputError(f"min_count must be 0 or more, such as 5, not {min_count!r}.")
    grid = count_grid(data, columns, options, options["bandwidth"], options["categorical"])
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
                f"bandwidth, or lower {option('min_count')}."
            ),
        )
    widths = [axis.bandwidth for axis in grid.axes]
    call = recorded(
        "associate_kernel",
        [axis.name for axis in grid.axes],
        measure=measure,
        bandwidth=None if options["bandwidth"] is None else recorded_bandwidth(widths),
        categorical=None
        if options["categorical"] is None
        else next(axis.name for axis in grid.axes if axis.levels),
        min_count=float(min_count),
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
            n=grid.counts.sum().item(),
            n_dropped=grid.n_dropped,
            unit=grid.unit,
            origin=grid.origin,
            notes=grid.notes,
            warnings=warnings,
            request=(call,),
        )
    )


@dataclass(frozen=True, eq=False, repr=False)
class KernelAssociation(Result):
    """A surface of local association, from `associate_kernel`. It is frozen and holds no rows.

    Its arrays have one axis per column: `local[i, j]` is the value at `grid[0][i]`, `grid[1][j]`.
    """

    _findings: Surface
    _presenter = KernelPresentation
    _storage = "localassoc._analyses.kernel.storage"

    @property
    def measure(self) -> str:
        """The measure's name."""
        return self._findings.measure.name

    @property
    def grid(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each axis's points in the column's own units (not evenly spaced), or its levels."""
        first, second = self._findings.axes
        return first.points(), second.points()

    @property
    def local(self) -> Floats:
        """The measure at each point; NaN where masked."""
        return self._findings.local

    @property
    def mask(self) -> Bools:
        """True where the data are too thin for a value."""
        return self._findings.mask

    @property
    def count(self) -> Floats:
        """The cases near each point, each weighted by a kernel whose peak is 1."""
        return self._findings.count

    @property
    def expected_count(self) -> Floats:
        """What `count` would be under independence."""
        return self._findings.expected

    @property
    def global_value(self) -> float:
        """The mean of the measure over the smoothed distribution: for PMI, mutual information."""
        return self._findings.global_value

    @property
    def global_pvalue(self) -> float | None:
        """The p-value for independence; None before `test`."""
        test = self._findings.test
        return test.global_pvalue if test else None

    @property
    def pvalue_adjusted(self) -> Floats | None:
        """Each point's family-wise p-value, NaN where masked; None before `test`."""
        test = self._findings.test
        return test.pvalue_adjusted if test else None

    @property
    def bandwidth(self) -> tuple[float | None, float | None]:
        """Each axis's bandwidth in standard deviations of normal scores; None if categorical."""
        first, second = self._findings.axes
        return first.bandwidth, second.bandwidth

    @property
    def n_dropped(self) -> int | float:
        """The number of cases left out for a missing value."""
        return self._findings.n_dropped

    @takes(SurfaceTesting)
    def test(self, **options: Unpack[SurfaceTesting]) -> KernelAssociation:
        """Test the surface by permutation: as a whole, and each point with family-wise control.

        Parameters
        ----------
        {options}

        Returns
        -------
        KernelAssociation
            A copy with `global_pvalue` and `pvalue_adjusted`.

        Examples
        --------
        >>> import localassoc as la
        >>> result = la.associate_kernel(la.datasets.trial(), ["prebiom", "postbiom"])
        >>> result.test(rng=1).global_pvalue
        0.001
        """
        surface = self._findings
        if not surface.has_counts:
            raise InputError(
                "This result was saved without its counts, by an earlier release, so it cannot be "
                "tested again. Run associate_kernel() on the data."
            )
        if surface.unit != "cases":
            raise InputError(
                "A permutation test shuffles whole cases, but the weights in "
                f"{surface.origin.weights!r} are not whole numbers. Leave the weights out, or do "
                f"not test ({UNTESTED})."
            )
        test = permute_surface(
            surface.axes,
            surface.cells,
            surface.min_count,
            alpha=ALPHA,
            # With fewer, no p-value could reach 0.05.
            n_resamples=resample_count(option("n_resamples"), options["n_resamples"], 19),
            seed=seed_from(options["rng"]),
            workers=WORKERS.check(options["workers"]),
        )
        call = recorded("test", n_resamples=test.n_resamples, rng=test.seed)
        request = with_call(surface.request, call)
        return KernelAssociation(replace(surface, test=test, request=request))

    def plot(self, *, ax: Axes | None = None, scale: Scale = "auto", **options: Any) -> Figure:
        """Draw the surface, with significant regions outlined once it is tested.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        scale : {"auto", "linear", "rank"}, default "auto"
            "rank" spaces the axes by normal scores, as "auto" does for a skewed column.
        title, caption : str, optional
            In place of the plot's own; "" for none.
        limit : float, optional
            The value that gets the strongest colour.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import localassoc as la
        >>> result = la.associate_kernel(la.datasets.trial(), ["prebiom", "postbiom"])
        >>> result.plot(scale="rank").savefig("surface.png")
        """
        from localassoc._analyses.kernel.plots import plot_surface
        from localassoc._output.plots.canvas import Canvas, checked_plot_options

        scale = choose("scale", scale, Scale)
        options = checked_plot_options(options, ["title", "caption", "limit"], "the kernel plot")
        return plot_surface(self._findings, Canvas(ax), scale, **options)
