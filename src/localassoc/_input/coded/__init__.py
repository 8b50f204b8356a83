"""Many columns as small codes, and the tables of any combinations of them."""

from localassoc._input.coded.layout import Coded, Layout

__all__ = ["Coded", "Layout"]
