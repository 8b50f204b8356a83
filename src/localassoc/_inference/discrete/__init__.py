"""Control of the false discovery rate that uses the p-values which exact tests can attain."""

from localassoc._inference.discrete.family import Family
from localassoc._inference.discrete.step_down import adjust_discrete

__all__ = ["Family", "adjust_discrete"]
