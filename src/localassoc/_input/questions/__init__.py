"""Tick-all-that-apply questions, read as a column of two levels for each option."""
