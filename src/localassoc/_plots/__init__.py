"""Plots. Importing this package imports Matplotlib."""

from localassoc._plots.kinds import default_kind, plot_findings, plot_screen

__all__ = ["default_kind", "plot_findings", "plot_screen"]
