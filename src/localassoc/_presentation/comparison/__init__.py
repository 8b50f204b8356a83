"""A comparison of groups, for each place that it is shown in."""

from localassoc._presentation.comparison.presentation import ComparisonPresentation

__all__ = ["ComparisonPresentation"]
