"""Comparing shares between groups: intervals, ratios, pairwise tests and trend."""
