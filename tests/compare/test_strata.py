"""What `given` adjusts for, and what it cannot."""

import numpy as np
import pytest
from outputs import one_line, report_of
from scipy import stats

import localassoc as la


def test_binned_strata_are_said_to_leave_confounding():
    random = np.random.default_rng(1)
    data = {"age": random.normal(size=80), "x": [0, 1] * 40, "y": [0, 0, 1, 1] * 20}
    with pytest.warns(la.LocalassocWarning, match="'age' is allowed for only as 2 bins"):
        la.compare(data, "y", "x", given="age", bins={"age": "quantile:2"})


def test_groups_that_share_no_stratum_get_no_p_value():
    data = {"y": [1, 1, 1, 0, 0, 0, 0, 1], "g": list("aaaabbbb"), "s": list("xxxxyyyy")}
    with pytest.warns(la.LocalassocWarning, match="nothing can be tested"):
        result = la.compare(data, "y", "g", given="s", event=1)
    assert np.isnan(result.tests["pvalue"].item())


def test_the_limit_of_an_adjusted_ratio_of_zero_is_named():
    data = {"y": [1, 0, 1, 1, 0, 0, 0, 0], "g": list("aaaabbbb"), "s": list("xyxyxyxy")}
    report = report_of(la.compare(data, "y", "g", given="s", event=1))
    assert "0 or infinity has a score limit" in report.methods
    assert "score limit" not in one_line(la.compare(data, "y", "g", event=1))


@pytest.mark.parametrize("name", [int, "set {}".format])
def test_each_matched_pair_is_a_stratum(name):
    # Whether the exposed case and the unexposed one have the event, in 200 pairs.
    pairs = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [70, 30, 12, 88], axis=0)
    order = np.random.default_rng(1).permutation(200)
    data = {
        "pair": [name(at) for at in range(200) for _ in "ab"],
        "x": [1, 0] * 200,
        "y": pairs[order].ravel(),
    }
    result = la.compare(data, "y", "x", given="pair", event=1)
    # McNemar's ratio and exact test.
    assert result.to_frame()["odds_ratio"][-1] == pytest.approx(30 / 12)
    assert result.tests["pvalue"].item() == pytest.approx(stats.binomtest(30, 42).pvalue)


def test_a_measurement_with_no_bins_is_said_to_leave_no_comparison():
    data = {"bmi": np.linspace(18, 40, 80), "x": [0, 1] * 40, "y": [0, 0, 1, 1] * 20}
    with pytest.warns(la.LocalassocWarning, match="80 of the cases are alone.*`bins`"):
        la.compare(data, "y", "x", given="bmi", event=1)
