"""The ways to find a comparison's figures: one `Inference` for each way of sampling cases."""

from localassoc._methods.comparing.cases import IndependentCases
from localassoc._methods.comparing.weights import SharesOnly
from localassoc._records.comparison import Inference
from localassoc._records.significance import AdjustmentMethod


def inference_for(
    unit: str, *, interval: str, adjust: AdjustmentMethod, stratified: bool, seed: int
) -> Inference:
    """The one that suits what the tables' numbers are."""
    if unit == "cases":
        return IndependentCases(interval, adjust, stratified, seed)
    if unit == "design":
        # This loads SciPy, which a comparison of independent cases does without.
        from localassoc._methods.comparing.design import UnderDesign

        return UnderDesign(adjust, stratified)
    return SharesOnly()
