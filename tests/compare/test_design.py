"""Where a sample design leaves a comparison little or nothing to go on."""

import numpy as np
import pytest
from outputs import one_line, report_of

import localassoc as la


def test_a_difference_from_a_group_with_no_event_allows_for_its_size():
    counts = [66, 0, 415, 4]
    data = {"y": np.repeat([0, 1, 0, 1], counts), "g": np.repeat([1, 1, 0, 0], counts)}
    designed = la.compare(
        data | {"w": [2.5] * 485}, "y", "g", event=1, design=la.Design(weights="w")
    )
    # Newcombe's limit is 4.6 points. Linearised, with no variance from the 66, it is below 0.
    high = [
        x.to_frame()["risk_difference_high"][-1]
        for x in (designed, la.compare(data, "y", "g", event=1))
    ]
    assert high[0] == pytest.approx(high[1], rel=0.01)


def test_groups_that_are_clusters_are_said_to_be_untested():
    data = {"y": np.random.default_rng(1).integers(2, size=200), "clinic": list(range(10)) * 20}
    with pytest.warns(la.LocalassocWarning, match="y by clinic.*no variance to test by"):
        la.compare(data, "y", "clinic", design=la.Design(clusters="clinic"))


def test_quantiles_are_called_unweighted():
    data = {"x": np.arange(200) / 7, "g": [0, 1] * 100, "w": np.arange(1, 201) / 2}
    options = {"design": la.Design(weights="w"), "bins": {"x": "quantile:2"}}
    compared = la.compare(data, "x", "g", **options)
    assert compared.to_frame()["count"].to_list() == [50] * 4
    assert "Cut at unweighted quantiles" in one_line(compared)
    for result in (compared, la.associate(data, ["x", "g"], **options)):
        assert "at its unweighted quantiles" in report_of(result).methods
