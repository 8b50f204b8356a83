"""Designs in which plain linearisation fails: a few heavy rows, and clusters of unequal size."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import report_of
from reference import DATA
from scipy import stats

import localassoc as la
from localassoc._analyses.associate.design import residuals_of
from localassoc._core.table.table import sample_in
from localassoc._stats.models.model import independence
from localassoc._stats.survey.leverage import correct
from localassoc._stats.survey.shares import Shares

STRATIFIED = la.Design(weights="w", strata="s")
CLUSTERED = la.Design(weights="w", strata="s", clusters="c")
DOUBTED = "Rao-Scott p-value is often too small"


def blocks(*parts):
    """Rows from blocks of (group, weight, rows, events). Each block is a stratum."""
    group, weight, size, events = np.transpose(parts)
    return {
        "g": group.repeat(size),
        "w": weight.repeat(size),
        "s": np.arange(len(parts)).repeat(size),
        "y": np.concatenate([np.arange(n) < k for n, k in zip(size, events, strict=True)]) * 1,
    }


HEAVY = blocks((0, 20, 30, 0), (1, 1, 570, 28))


def test_a_heavy_group_with_no_events_is_no_finding():
    # The weights are constant within the groups, so Fisher's test of the rows is right.
    fisher = stats.fisher_exact([[0, 30], [28, 542]]).pvalue
    with pytest.warns(la.LocalassocWarning, match=DOUBTED):
        result = la.associate(HEAVY, ["g", "y"], design=STRATIFIED).test().intervals()
    assert result.global_pvalue < 1e-4
    assert_allclose(result.pvalue, fisher, 0.15)
    assert ((result.low < 0) & (result.high > 0)).all()
    screened = la.screen(HEAVY, ["g", "y"], design=STRATIFIED).to_frame()
    assert screened["pvalue"].item() > 0.3


def test_it_earns_no_letter_and_no_trend():
    rows = blocks((0, 20, 30, 0), (1, 1, 285, 14), (2, 1, 285, 14))
    with pytest.warns(la.LocalassocWarning, match=DOUBTED):
        result = la.compare(rows, "y", "g", event=1, levels={"g": [0, 1, 2]}, design=STRATIFIED)
    frame = result.to_frame().filter(level="1")
    assert not any(frame["letters"])
    assert frame["reference_pvalue"].min() > 0.2
    assert (frame["risk_difference_low"][1:] < 0).all()
    assert result.tests["trend_pvalue"].item() > 0.2


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_light_rows_with_events_do_not_hide_the_heavy_ones_of_their_group():
    rows = blocks((0, 20, 30, 0), (0, 1, 100, 5), (1, 1, 470, 23))
    assert la.associate(rows, ["g", "y"], design=STRATIFIED).test().pvalue.min() > 0.2
    frame = la.compare(rows, "y", "g", event=1, design=STRATIFIED).to_frame()
    assert frame["risk_ratio_low"][-1] < 1
    assert frame["risk_difference_low"][-1] < 0


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_heavy_clusters_with_no_events_are_taken_to_vary_as_the_light_ones_do():
    # Whole clusters have the event: none of 5, and 5 of 25.
    rows = blocks((0, 20, 100, 0), (1, 1, 500, 100)) | {"c": np.arange(30).repeat(20)}
    assert la.associate(rows, ["g", "y"], design=CLUSTERED).test().pvalue.min() > 0.2


@pytest.mark.parametrize(
    "rows", [blocks((0, 20, 30, 9), (1, 1, 570, 28)), blocks((0, 20, 30, 0), (1, 1, 570, 200))]
)
def test_a_heavy_group_that_does_differ_is_found(rows):
    assert la.associate(rows, ["g", "y"], design=STRATIFIED).test().pvalue.max() < 0.01


def test_equal_weights_are_fitted_as_equal_where_no_cell_links_two_parts_of_the_table():
    rows = blocks((0, 3, 6, 0), (1, 3, 5, 0), (2, 3, 9, 9))
    table = la.tabulate(rows, ["g", "y"], design=la.Design(weights="w"))
    assert_allclose(residuals_of(table, independence(2)).mean_weights, 1 / 20, 1e-6)


def test_an_association_between_strata_is_not_taken_for_one_between_clusters():
    # Both columns go with the stratum, and a stratum's clusters are all but the same.
    rng = np.random.default_rng(0)
    cluster = np.arange(12).repeat(200)
    g, y = rng.random((2, 2400)) < np.where(cluster < 6, 0.2, 0.8)
    rows = {"g": g, "y": y, "w": np.ones(2400), "s": cluster // 2, "c": cluster}
    with pytest.warns(la.LocalassocWarning, match="only 6 degrees"):
        assert la.associate(rows, ["g", "y"], design=CLUSTERED).test().pvalue.max() < 1e-4


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_a_pooled_odds_ratio_with_no_events_has_the_limits_of_a_comparison():
    rows = HEAVY | {"z": np.arange(600) % 2}
    pooled = la.associate(rows, ["g", "y"], given="z", design=STRATIFIED).pooled().to_frame()
    compared = la.compare(rows, "y", "g", event=1, reference=1, given="z", design=STRATIFIED)
    high = compared.to_frame().filter(level="1", group="0")["odds_ratio_high"].item()
    assert 2 < high <= pooled["odds_ratio_high"][1] < np.inf


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_an_empty_cell_does_not_inflate_the_effective_n():
    kish = HEAVY["w"].sum() ** 2 / np.square(HEAVY["w"]).sum()
    assert f"Effective N = {kish:.0f} " in repr(la.associate(HEAVY, ["g", "y"], design=STRATIFIED))
    compared = la.compare(HEAVY, "y", "g", design=STRATIFIED).tests
    screened = la.screen(HEAVY, ["y", "g"], design=STRATIFIED)
    assert_allclose(compared["effective_n"], kish)
    assert f"effective N {kish:.0f}." in repr(screened)


def test_the_effective_n_is_never_more_than_the_rows():
    # A rare group was oversampled, which makes the design effect about 0.2.
    rows = blocks((0, 1, 500, 250), (1, 9, 500, 250))
    result = la.associate(rows, ["g", "y"], design=STRATIFIED)
    assert "Effective N = 1,000 (design effect at most 1;" in repr(result)
    assert "held to the number of rows" in report_of(result).methods


def unequal(seed, spread=1.2, clusters=10):
    """Three groups of clusters with no difference between them, and two layers `z`."""
    rng = np.random.default_rng(seed)
    sizes = np.ceil(20 * rng.lognormal(0, spread, 3 * clusters)).astype(int)
    cluster = np.arange(3 * clusters).repeat(sizes)
    y = rng.random(len(cluster)) < rng.beta(2.7, 6.3, 3 * clusters)[cluster]
    rows = {"y": y * 1, "g": cluster // clusters, "z": rng.integers(2, size=len(y)), "c": cluster}
    return pl.DataFrame(rows).with_columns(w=1.0, s=0)


def by_matrices(rows, regressors, rho):
    """The last coefficient of a weighted regression of y, its variance and its df, row by row."""
    w, y, cluster = (rows[name].to_numpy() for name in "wyc")
    members = (np.unique(cluster)[:, None] == cluster) * 1.0
    stratum = rows["s"].to_numpy()[members.argmax(axis=1)]
    together = stratum[:, None] == stratum
    size = together.sum(axis=1)
    centring = np.eye(len(size)) - together / size * (size > 1)
    working = (1 - rho) * np.eye(len(w)) + rho * members.T @ members
    fit = np.linalg.solve((regressors.T * w) @ regressors, regressors.T * w)
    of_errors = members * fit[-1]
    of_residuals = of_errors @ (np.eye(len(w)) - regressors @ fit)
    error, residual = (np.diag(x @ working @ x.T) for x in (of_errors, of_residuals))
    factor = np.divide(error, residual, out=np.ones(len(size)), where=residual > 1e-15)
    factor *= size / np.maximum(size - 1, 1)
    of_residuals = centring @ of_residuals
    covariance = of_residuals @ working @ of_residuals.T
    factor *= fit[-1] @ working @ fit[-1] / (factor @ np.diag(covariance))
    values = np.linalg.eigvalsh(covariance * np.sqrt(np.outer(factor, factor)))
    return fit[-1] @ y, factor @ (of_residuals @ y) ** 2, values.sum() ** 2 / (values**2).sum()


# The sums are sparse, dense but for those by cluster and cell, or dense.
@pytest.mark.parametrize(("rho", "most_dense"), [(0, 0), (0.02, 100), (0.3, 10_000)])
@pytest.mark.parametrize("strata", [[0] * 12, [0, 1, 2] * 4, [0, 0, 1, 1, 1, 2, 3, 3, 3, 3, 0, 1]])
def test_the_corrected_variance_is_that_of_the_matrices(strata, rho, most_dense, monkeypatch):
    monkeypatch.setattr("localassoc._stats.survey.shares._MOST_DENSE", most_dense)
    rng = np.random.default_rng(2)
    rows = unequal(2, clusters=4).sample(250, seed=2)
    cluster = rows["c"].to_numpy()
    moved = np.where(rng.random(250) < 0.2, rng.integers(3, size=250), rows["g"])
    rows = rows.with_columns(g=moved, w=rng.lognormal(size=250), s=np.array(strata)[cluster])
    design = la.Design(weights="w", strata="s", clusters="c", single_cluster="centered")
    levels = {"z": [0, 1], "y": [0, 1], "g": [0, 1, 2]}
    table = la.tabulate(rows, list(levels), design=design, levels=levels)
    shares = Shares.of(sample_in(table), table.shape)
    z, y, g = np.indices(table.shape).reshape(3, -1)
    cells = np.column_stack([1 - z, z, g])
    corrected, df, _ = correct(shares, cells, rho)
    inverse = np.linalg.inv((cells.T * shares.share) @ cells)
    gradient = cells @ inverse[-1] * (y - cells @ inverse @ (cells.T * shares.share) @ y)
    expected = by_matrices(rows, np.column_stack([1 - rows["z"], rows["z"], rows["g"]]), rho)
    assert_allclose([corrected.variance(gradient), df], expected[1:], 1e-9)


def test_with_equal_clusters_the_correction_is_students_t():
    rows = unequal(1, spread=0, clusters=4).filter(pl.col("g") < 2)
    table = la.tabulate(rows, ["y", "g"], design=CLUSTERED)
    shares = Shares.of(sample_in(table), (2, 2))
    corrected, df, _ = correct(shares, np.array([[1.0, 0], [1, 1]] * 2), 0.02)
    means = rows.group_by("c").agg(pl.mean("y")).sort("c")["y"].to_numpy().reshape(2, 4)
    risk, test = means.mean(axis=1), stats.ttest_ind(*means)
    error = np.sqrt(corrected.variance(2 * np.r_[-risk, 1 - risk] * [1, -1, 1, -1]))
    assert_allclose([(risk[0] - risk[1]) / error, df], [test.statistic, test.df])


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_a_share_and_a_difference_allow_for_unequal_clusters():
    rows = unequal(9)
    frame = la.compare(rows, "y", "g", event=1, design=CLUSTERED).to_frame().filter(level="1")
    first, second, third = np.eye(3)[rows["g"]].T
    regressors = np.column_stack([first + second, third, second])
    difference, variance, df = by_matrices(rows, regressors, 0.02)
    half = stats.t.isf(0.025, df) * np.sqrt(variance)
    limits = np.array(frame["risk_difference_low", "risk_difference_high"].row(1))
    assert_allclose(limits - difference, [-half, half])
    share, variance, df = by_matrices(rows, np.column_stack([second, third, first]), 0.02)
    n = share * (1 - share) / variance
    n *= (stats.t.isf(0.025, first.sum() - 1) / stats.t.isf(0.025, df)) ** 2
    assert_allclose(frame["share_low"][0], stats.beta.ppf(0.025, n * share, n - n * share + 1))


def test_few_effective_clusters_cast_doubt_on_the_f():
    rows = unequal(9)
    with pytest.warns(la.LocalassocWarning, match="few effective clusters"):
        result = la.associate(rows, ["g", "y"], design=CLUSTERED).test()
    assert result.global_pvalue < 0.05 < result.pvalue_adjusted.min()
    with pytest.warns(la.LocalassocWarning, match="y by g.*few effective clusters"):
        la.compare(rows, "y", "g", design=CLUSTERED)
    assert la.screen(rows, ["g", "y"], design=CLUSTERED).to_frame()["pvalue"].item() > 0.05


def test_a_middle_group_with_no_pull_on_the_trend_does_not_drown_it():
    rows = unequal(0, spread=0).with_columns(
        y=pl.col("y") | (pl.int_range(600) % 5 < pl.col("g")).cast(pl.Int64)
    )
    crude, adjusted = (
        la.compare(rows, "y", "g", given=given, levels={"g": [0, 1, 2]}, design=CLUSTERED)
        for given in (None, "z")
    )
    assert_allclose(adjusted.tests["trend_pvalue"], crude.tests["trend_pvalue"], 0.5)


def test_with_few_clusters_a_screen_keeps_the_f_only_if_a_cell_survives_the_search():
    rows = unequal(38).filter(pl.col("g") != 1)
    tested = la.associate(rows, ["g", "y"], design=CLUSTERED).test()
    assert tested.global_pvalue < 0.05 / 3 < tested.pvalue[0, 0] < 0.05
    alone, among_three = (
        la.screen(rows, columns, design=CLUSTERED).to_frame()["pvalue"].min()
        for columns in (["g", "y"], ["g", "y", "z"])
    )
    assert_allclose([alone, among_three], [tested.global_pvalue, tested.pvalue[0, 0]])


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_letters_and_trend_allow_for_unequal_clusters():
    rows = unequal(98)
    result = la.compare(rows, "y", "g", levels={"g": [0, 1, 2]}, adjust="none", design=CLUSTERED)
    # Without the correction, the test of a pair is that of its cells.
    plain = la.associate(rows, ["g", "y"], where="g != 1", design=CLUSTERED).test()
    assert plain.pvalue.max() < 0.03
    assert "C" not in result.to_frame().filter(group="0")["letters"].to_list()
    assert result.tests["trend_pvalue"].item() > 0.05


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_odds_ratios_are_not_said_to_differ_on_the_word_of_a_few_clusters():
    pooled = la.associate(unequal(30), ["g", "y"], given="z", design=CLUSTERED).pooled()
    assert "too small to test" in " ".join(pooled.notes)


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_a_pooled_odds_ratio_allows_for_them_whichever_column_is_the_group():
    rows = unequal(9).filter(pl.col("g") < 2)
    names = ["odds_ratio_low", "odds_ratio_high"]
    compared = la.compare(rows, "y", "g", event=1, given="z", design=CLUSTERED).to_frame()
    for columns in (["g", "y"], ["y", "g"]):
        pooled = la.associate(rows, columns, given="z", design=CLUSTERED).pooled().to_frame()
        assert_allclose(pooled[names].row(3), compared[names].row(3))


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
@pytest.mark.parametrize("clusters", ["site", None])
@pytest.mark.parametrize("risk", [0, 1])
def test_a_group_has_the_same_limits_chosen_by_where(nhanes, clusters, risk):
    inside = (pl.col("race") == 4) & (pl.col("stratum") < 82)
    rows = nhanes.drop_nulls("high_cholesterol").with_columns(
        inside=inside * 1,
        cell=pl.col("sex") + 2 * ~inside,
        y=pl.when(inside, sex=2).then(risk).otherwise(1) * pl.col("high_cholesterol"),
    )
    design = la.Design(weights="weight", strata="stratum", clusters=clusters)
    by, where = (
        la.compare(rows, "y", "cell", event=1, where=where, design=design)
        .to_frame()
        .filter(pl.col("group") < "3", level="1")
        .select("^share.*$", "^risk.*$", "^odds.*$")
        .to_numpy()
        for where in (None, "inside = 1")
    )
    assert np.isfinite(by[1]).all()
    assert_allclose(by, where, 1e-9)


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_a_clustered_group_with_no_events_has_fewer_effective_cases_than_rows():
    rows = blocks((0, 1, 510, 0), (1, 1, 510, 15)) | {"c": np.tile(np.arange(10), 102)}
    high = la.compare(rows, "y", "g", event=1, design=CLUSTERED).to_frame()["share_high"][2]
    # Ten clusters of 51 have a working design effect of 2.
    cases = 255 * (stats.t.isf(0.025, 509) / stats.t.isf(0.025, 9)) ** 2
    assert_allclose(high, 1 - 0.025 ** (1 / cases))


@pytest.mark.parametrize(("design", "strata"), [(CLUSTERED, 20), (CLUSTERED, 19), (STRATIFIED, 20)])
def test_a_group_with_about_one_unit_in_each_stratum_has_useful_limits(design, strata):
    cluster = np.arange(40).repeat(10 if design.clusters else 1)
    rows = {"y": (cluster % 3 == 0) * 1, "g": cluster % 2, "s": cluster // 2 % strata, "c": cluster}
    frame = la.compare(rows | {"w": cluster * 0 + 1}, "y", "g", design=design).to_frame()
    # A unit is all events or none. Clopper and Pearson's limits of 7 in 20 are 0.44 apart, and a t
    # on the clusters' df adds a little. On the usual count of df they would be 0 and 1, or missing.
    assert_allclose(frame["share_high"] - frame["share_low"], 0.46, atol=0.03)


@pytest.mark.filterwarnings(f"ignore:.*{DOUBTED}")
def test_every_interval_takes_the_level():
    def limits(rows, design, level):
        frame = la.compare(rows, "y", "g", event=1, design=design, level=level).to_frame()
        return frame.filter(level="1")

    rows = blocks((0, 1, 200, 60), (1, 1, 200, 90))
    group = limits(rows, STRATIFIED, 0.8).row(1, named=True)
    error = np.sqrt((0.3 * 0.7 + 0.45 * 0.55) / 199)
    assert_allclose(group["risk_difference_high"], 0.15 + stats.t.isf(0.1, 199) * error)
    assert_allclose(group["share_low"], stats.beta.ppf(0.1, 0.45 * 199, 0.55 * 199 + 1))
    # With no events: Clopper and Pearson's limit of 0 in 30, and Newcombe's of the difference.
    frame = limits(HEAVY, STRATIFIED, 0.8)
    assert_allclose(frame["share_high"][0], 1 - 0.1 ** (1 / 30))
    above = stats.binomtest(0, 30).proportion_ci(0.8, "wilson").high
    below = 28 / 570 - stats.binomtest(28, 570).proportion_ci(0.8, "wilson").low
    assert_allclose(frame["risk_difference_low"][1], 28 / 570 - np.hypot(above, below), 0.01)


def test_the_methods_name_the_correction_only_if_the_figures_had_it(path, full, tmp_path):
    la.compare(path, "high_cholesterol", "sex", design=full).save(tmp_path / "new.json")
    assert "Bell and McCaffrey" in report_of(la.load(tmp_path / "new.json")).methods
    released = la.load(DATA / "saved-v2/ebd6bcf_design_risks.json")
    unclustered = la.compare(path, "high_cholesterol", "sex", design=la.Design(weights="weight"))
    assert "McCaffrey" not in report_of(released).methods + report_of(unclustered).methods


@pytest.mark.parametrize(
    "analysis",
    [
        lambda data, design: la.associate(data, ["g", "y"], design=design).test(),
        lambda data, design: la.compare(data, "y", by="g", design=design),
        lambda data, design: la.screen(data, ["g", "y"], design=design),
    ],
)
def test_one_row_with_a_missing_code_for_its_weight_is_warned_of(analysis):
    """Both groups have 30%, and the one row makes them differ significantly."""
    data = blocks((0, 1, 200, 60), (1, 1, 200, 60), (0, 9999, 1, 0))
    with pytest.warns(la.LocalassocWarning, match="A few rows hold most of the weight"):
        analysis(data, la.Design(weights="w"))
