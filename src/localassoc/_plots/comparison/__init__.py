"""The plots of a comparison of groups."""

from localassoc._plots.comparison.kinds import comparison_pictures, plot_comparison

__all__ = ["comparison_pictures", "plot_comparison"]
