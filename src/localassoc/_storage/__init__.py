"""Saving results, and loading them again."""
