"""The plots of a report, as pictures that the page holds itself."""

from matplotlib.figure import Figure

from localassoc._document.blocks import Picture
from localassoc._plots.canvas import Canvas
from localassoc._plots.figure import picture_bytes
from localassoc._plots.fonts import Fonts
from localassoc._plots.kinds import default_kind, draw_findings
from localassoc._plots.screen import draw_screen
from localassoc._plots.screen_map import draw_map, has_map
from localassoc._records.association import Findings
from localassoc._records.kernel import Surface
from localassoc._records.screen import ScreenFindings

_NAMES = {
    "heatmap": "Heatmap",
    "mosaic": "Mosaic plot",
    "association": "Association plot",
}
_MOST_TILES = 100


class Gallery:
    """Draws one page's plots. They share their fonts, so that a missing one is warned of once."""

    def __init__(self) -> None:
        self._fonts = Fonts()

    def canvas(self) -> Canvas:
        """A new figure that pyplot knows nothing of."""
        return Canvas(private=True, fonts=self._fonts)

    def of_cells(self, findings: Findings, most: int = 4) -> list[Picture]:
        """The plots that are readable for this result, the best first."""
        kinds = ["cells"] if len(findings.strongest(1)) else []
        if default_kind(findings) == "heatmap":
            kinds.insert(0, "heatmap")
            if findings.shape == (2, 2):
                # It has one finding, which only an interval would add to.
                kinds = kinds[-1:] if findings.intervals else kinds[:1]
            elif len(findings.count) <= _MOST_TILES:
                kinds += ["mosaic", "association"]
        names = _NAMES | {"cells": f"The strongest {findings.noun}s"}
        return [
            picture(
                draw_findings(self.canvas(), findings, kind, title=""),
                names[kind],
                f"{names[kind]} of {findings.title}. The table has the same figures.",
            )
            for kind in kinds[:most]
        ]

    def of_screen(self, found: ScreenFindings) -> list[Picture]:
        """The top of the ranking, and the map."""
        kinds = [
            (draw_screen, "Top of the ranking"),
            *[(draw_map, "Map of the columns")] * has_map(found),
        ]
        return [
            picture(
                draw(self.canvas(), found, title=""),
                name,
                f"{name}, by effect size. The table has the same figures.",
            )
            for draw, name in kinds
        ]

    def of_surface(self, surface: Surface) -> Picture:
        """The surface."""
        from localassoc._plots.kernel import plot_surface

        return picture(plot_surface(surface, self.canvas(), title=""), "The surface", surface.title)


def picture(figure: Figure, name: str, description: str) -> Picture:
    """A figure for a page."""
    width, height = figure.get_size_inches().tolist()
    return Picture(name, description, picture_bytes(figure, ".svg"), (width, height))
