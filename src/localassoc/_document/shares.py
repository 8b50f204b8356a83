"""Shares, ratios and p-values as journals print them."""

import math

from localassoc._document.words import ALPHA


def share_decimals(n: float) -> int:
    """The places for percentages of about `n` cases. More would claim too much precision."""
    return int(n >= 1000)


def format_share(share: float, decimals: int = 0) -> str:
    """`41%`. Only none is 0%, and only all is 100%."""
    if math.isnan(share):
        return "-"
    step = 10.0**-decimals
    # Halves go up, as they do in a spreadsheet.
    rounded = math.floor(100 * share / step + 0.5 + 1e-9) * step
    if share > 0 and rounded < step / 2:
        return f"<{step:g}%"
    if share < 1 and rounded > 100 - step / 2:
        return f">{100 - step:g}%"
    return f"{rounded:.{decimals}f}%"


def format_ratio(ratio: float) -> str:
    """`1.61`, `0.0042`, `25.3` or `∞`."""
    if ratio in (0, math.inf):
        return "∞" if ratio else "0"
    if ratio < 0.095:
        return f"{ratio:.{1 - math.floor(math.log10(ratio))}f}"
    return f"{ratio:,.{2 if ratio < 9.995 else 1 if ratio < 99.95 else 0}f}"


def format_points(difference: float, decimals: int = 0) -> str:
    """A difference of shares in percentage points. One that would round to 0 keeps its sign."""
    points = 100 * difference
    decimals += 0 < abs(points) <= 0.5 * 10.0**-decimals
    return f"{points:.{decimals}f}".replace("-", "−")


def format_effect(effect: str, estimate: float, low: float, high: float, decimals: int) -> str:
    """`1.61 (1.06 to 2.44)`; `-` if it is undefined."""
    if math.isnan(estimate):
        return "-"
    value, *ends = (
        format_points(one, decimals) if effect == "risk_difference" else format_ratio(one)
        for one in (estimate, low, high)
        if not math.isnan(one)
    )
    return f"{value} ({' to '.join(ends)})" if ends else value


def format_table_p(p: float) -> str:
    """`0.036`, `0.48`, `<0.001` or `>0.99`."""
    if math.isnan(p):
        return "-"
    if not 0.001 <= p <= 0.99:
        return "<0.001" if p < 0.001 else ">0.99"
    places = 3 if p < 0.0995 else 2
    # Rounding must not carry a p-value across the level that readers judge it by.
    while round(p, places) <= ALPHA < p:
        places += 1
    return f"{p:.{places}f}"
