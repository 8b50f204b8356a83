"""The measures of local association: element-wise functions of a cell's count and its null.

Every function takes counts that broadcast against the null's arrays, so one definition serves
an observed table, a batch of random ones, posterior draws and a look-up table. A cell that the
model expects to be empty, and so is, gets the value of independence.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from localassoc._arrays import Counts, Floats
from localassoc._models.model import Model
from localassoc._models.null import Null
from localassoc._references import AGRESTI, HABERMAN, cite

CellFunction = Callable[[Counts, Null], Floats]


@dataclass(frozen=True)
class Measure:
    """A local measure: its formula, its scale, its wording, and how it is summed and tested."""

    name: str
    title: str
    local: CellFunction
    global_title: str
    # For a methods paragraph, after "measured by". With none, the title serves.
    description: str = ""
    # A cell's part of the global value. None means its share of the cases times its local value.
    own_term: CellFunction | None = None
    # An empty cell's part is its expected count times this, which lets a sparse table skip it.
    empty_term: float = 0.0
    # The global value only grows with dependence, so it is tested in the upper tail alone.
    upper_tail: bool = False
    # The local value under independence.
    neutral: float = 0.0
    # A measure whose global value ranks tables alike, without losing digits to cancellation.
    ranks_as: str | None = None
    # The local value lies in [-1, 1] under every model.
    bounded: bool = False
    # A colour scale reaches at least this far, so that a table of weak associations stays pale.
    least_reach: float = 0.0
    needs_variance: bool = False
    # What to warn of under a null model that the measure does not suit.
    caveat: Callable[[Model], str | None] | None = None

    @property
    def in_words(self) -> str:
        """For a methods paragraph."""
        return self.description or self.title

    def term(self, count: Counts, null: Null) -> Floats:
        """Each cell's part of the global value."""
        if self.own_term is not None:
            return self.own_term(count, null)
        local = self.local(count, null)
        return (local if count.all() else np.where(count > 0, local, 0.0)) * (count / null.n)

    def global_value(self, count: Counts, null: Null, sparse: bool = False) -> float:
        """The sum of the parts over one table, whose empty cells are absent if `sparse`."""
        total = self.term(count, null).sum()
        if sparse:
            total += self.empty_term * (null.n - null.expected.sum())
        return float(total)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is 0."""
    if bottom.all():
        return top / bottom
    return np.where(bottom != 0, top, 0.0) / np.where(bottom != 0, bottom, 1.0)


def _log_lift(count: Counts, null: Null) -> Floats:
    """`ln(count / expected)`, accurate both near independence and far below it."""
    gain = _ratio(null.excess(count), null.expected)
    far = gain < -0.5
    if not far.any():
        return np.log1p(gain)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(far, np.log(count / null.expected), np.log1p(gain))


def _d(count: Counts, null: Null) -> Floats:
    return null.excess(count) / null.n


def _z_from(low: Floats, count: Counts, null: Null) -> Floats:
    excess = null.excess(count)
    return _ratio(excess, np.where(excess > 0, null.excess(null.high), -null.excess(low)))


def _z(count: Counts, null: Null) -> Floats:
    return _z_from(null.low, count, null)


def _z_original(count: Counts, null: Null) -> Floats:
    return _z_from(np.zeros(1), count, null)


def _pmi(count: Counts, null: Null) -> Floats:
    pmi: Floats = _log_lift(count, null) / np.log(2)
    return pmi


def _normalised(count: Counts, null: Null, *, by_bound: bool) -> Floats:
    """PMI over the cell's self-information; or, when positive and `by_bound`, over its largest."""
    log_lift = _log_lift(count, null)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gain = (null.n - count) / count
        if by_bound:
            gain = np.where(log_lift > 0, null.excess(null.high) / null.expected, gain)
        scaled = _ratio(log_lift, np.log1p(gain))
    return scaled if count.all() else np.where(count > 0, scaled, 0.0 - (null.expected > 0))


def _npmi(count: Counts, null: Null) -> Floats:
    scaled = _normalised(count, null, by_bound=False)
    # Where the expected share is the square of the observed one, the value is exactly 1.
    return np.where(np.abs(scaled - 1) < 1e-14, 1.0, scaled)


def _npmi2(count: Counts, null: Null) -> Floats:
    return _normalised(count, null, by_bound=True)


def _pearson(count: Counts, null: Null) -> Floats:
    return _ratio(null.excess(count), np.sqrt(null.expected))


def _pearson_term(count: Counts, null: Null) -> Floats:
    return _ratio(null.excess(count) ** 2, null.expected)


def _adjusted(count: Counts, null: Null) -> Floats:
    assert null.variance is not None
    return _ratio(null.excess(count), np.sqrt(null.variance))


def _deviance_term(count: Counts, null: Null) -> Floats:
    excess = null.excess(count)
    gain = _ratio(excess, null.expected)
    direct = count * np.where(count > 0, _log_lift(count, null), 0.0) - excess
    # Near independence the two parts cancel, so a series takes over.
    series = excess * gain * (1 / 2 - gain * (1 / 6 - gain * (1 / 12 - gain / 20)))
    term: Floats = 2 * np.where(np.abs(gain) < 1e-3, series, direct)
    return term


def _deviance(count: Counts, null: Null) -> Floats:
    residual: Floats = np.sign(null.excess(count)) * np.sqrt(_deviance_term(count, null))
    return residual


def _lift(count: Counts, null: Null) -> Floats:
    return np.where(null.expected > 0, _ratio(count, null.expected), 1.0)


def _npmi_caveat(model: Model) -> str | None:
    if len(model.margins) > 2 or model.structural_zeros:
        return "With more than two variables or structural zeros, npmi can pass 1. Use npmi2."
    return None


_BOUMA = cite(
    "Bouma G (2009). Normalized (pointwise) mutual information in collocation extraction. "
    "Proceedings of the Biennial GSCL Conference, 31–40."
)
_CHURCH = cite(
    "Church KW, Hanks P (1990). Word association norms, mutual information, and lexicography. "
    "Computational Linguistics, 16, 22–29."
)
_DUCHER = cite(
    "Ducher M, Cerutti C, Gustin MP, Paultre CZ (1994). Statistical relationships between systolic "
    "blood pressure and heart rate and their functional significance in conscious rats. Medical "
    "and Biological Engineering and Computing, 32, 649–655."
)
_LEWONTIN = cite(
    "Lewontin RC, Kojima K (1960). The evolutionary dynamics of complex polymorphisms. "
    "Evolution, 14, 458–472."
)
_ZEBU = cite(
    "Martin OMF, Ducher M (2023). zebu: Local Association Measures. R package, version 0.2.2. "
    "doi:10.32614/CRAN.package.zebu."
)
_UNIT: dict[str, Any] = {"bounded": True, "least_reach": 0.3}
_RESIDUAL: dict[str, Any] = {"upper_tail": True, "least_reach": 4.0}

MEASURES = {
    measure.name: measure
    for measure in (
        Measure(
            "z",
            "Ducher's Z",
            _z,
            "global Z",
            f"Ducher's Z ({_DUCHER}; {_ZEBU}), the difference between the observed and expected "
            "counts over the largest difference in that direction that the margins allow",
            **_UNIT,
        ),
        Measure(
            "z_original",
            "Ducher's original Z",
            _z_original,
            "global Z",
            f"the original form of Ducher's Z ({_DUCHER}), in which an excess of cases is divided "
            "by the largest that the margins allow, and a deficit by the expected count",
            **_UNIT,
        ),
        Measure(
            "d",
            "Lewontin's D",
            _d,
            "global D",
            f"Lewontin's D ({_LEWONTIN}), the observed share of the cases less the expected share",
        ),
        Measure(
            "pmi",
            "PMI (bits)",
            _pmi,
            "mutual information (bits)",
            f"pointwise mutual information ({_CHURCH}), the base-2 logarithm of the observed over "
            "the expected count",
            upper_tail=True,
            # Mutual information is G²/(2N ln 2).
            ranks_as="deviance",
            least_reach=1.0,
        ),
        Measure(
            "npmi",
            "normalised PMI",
            _npmi,
            "global normalised PMI",
            f"normalised pointwise mutual information ({_BOUMA}), the logarithm of the observed "
            "over the expected count, divided by minus the logarithm of the observed share",
            least_reach=0.3,
            caveat=_npmi_caveat,
        ),
        Measure(
            "npmi2",
            "multivariate normalised PMI",
            _npmi2,
            "global normalised PMI",
            f"multivariate normalised pointwise mutual information ({_BOUMA}; {_ZEBU}), in which a "
            "positive value is divided by the largest that the margins allow",
            **_UNIT,
        ),
        Measure(
            "chisq",
            "Pearson residual",
            _pearson,
            "X²",
            f"the Pearson residual ({AGRESTI}), the observed less the expected count, over the "
            "square root of the expected count",
            _pearson_term,
            1,
            **_RESIDUAL,
        ),
        Measure(
            "adjusted",
            "adjusted residual",
            _adjusted,
            "X²",
            f"the adjusted residual ({HABERMAN}), the observed less the expected count, over its "
            "standard error",
            _pearson_term,
            1,
            needs_variance=True,
            **_RESIDUAL,
        ),
        Measure(
            "deviance",
            "deviance residual",
            _deviance,
            "G²",
            f"the deviance residual ({AGRESTI}), the signed square root of the cell's Poisson "
            "deviance",
            _deviance_term,
            2,
            **_RESIDUAL,
        ),
        Measure(
            "lift",
            "lift",
            _lift,
            "mean lift",
            "lift, the observed over the expected count",
            upper_tail=True,
            neutral=1.0,
            # Mean lift is 1 + X²/N.
            ranks_as="chisq",
        ),
    )
}
