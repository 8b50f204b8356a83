"""Text that shrinks with its axes, so that a resized plot stays free of overlaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import Affine2D


@dataclass
class _Group:
    texts: Sequence[Text]
    # The smallest axes, in points, in which the texts fit at their full size.
    width: float
    height: float
    factor: float = 1.0


class Fitter(Artist):
    """Draws nothing. It comes first, and sizes the text for the axes as they are by then."""

    zorder = -1

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        # The share of its full size that no text passes.
        self.zoom = 1.0
        # The inches of a figure that was made for the plot. If it shrinks, so does all the text.
        self.page: tuple[float, float] | None = None
        # From points at full size to inches.
        self.points = Affine2D().scale(1 / 72)
        self._ax = ax
        self._groups: list[_Group] = []
        self.set_in_layout(False)
        ax.add_artist(self)

    @property
    def share(self) -> float:
        """The present size of what surrounds the axes, as a share of its full size."""
        if self.page is None:
            return self.zoom
        return min(1.0, *map(float, self._ax.figure.figure.get_size_inches() / self.page))

    def add(self, texts: Sequence[Text], width: float = 0, height: float = 0) -> None:
        """Shrink these texts when the axes are smaller than this, in points."""
        self._groups.append(_Group(texts, width, height))

    def refit(self, size: tuple[float, float] | None = None) -> None:
        """Size the text for axes of this size; by default, their present one."""
        width, height = size or np.multiply(self._ax.bbox.size, 72 / self._ax.figure.dpi)
        share = self.share
        self.points.clear().scale(share / 72)
        for group in self._groups:
            factor = min(share, width / (group.width or 1e-9), height / (group.height or 1e-9))
            # The change is relative, so that a size that the user has set is kept.
            if abs(factor - group.factor) > 0.005:
                for text in group.texts:
                    text.set_fontsize(float(text.get_fontsize()) * factor / group.factor)
                group.factor = factor

    def get_tightbbox(self, renderer: RendererBase | None = None) -> None:
        # A layout engine asks as it tries out sizes, and must see the text as it will be.
        self.refit()

    def draw(self, renderer: RendererBase) -> None:
        self.refit()
