"""Cutting numbers and dates into bins."""

from localassoc._input.binning.index import bin_codes, bin_index
from localassoc._input.binning.labels import in_whole_numbers
from localassoc._input.binning.learn import learn_array, learn_bins, with_whole_labels
from localassoc._input.binning.mdl import finish_bins
from localassoc._input.binning.spec import Spec, check_spec

__all__ = [
    "Spec",
    "bin_codes",
    "bin_index",
    "check_spec",
    "finish_bins",
    "in_whole_numbers",
    "learn_array",
    "learn_bins",
    "with_whole_labels",
]
