"""Local association without bins: a kernel estimate on normal scores, and its test."""

from localassoc._inference.kernel.significance import permute_surface
from localassoc._inference.kernel.surface import Smoother

__all__ = ["Smoother", "permute_surface"]
