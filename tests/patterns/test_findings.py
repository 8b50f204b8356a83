"""Which significant patterns are printed as findings, and in what words."""

import numpy as np
import polars as pl
import pytest
from outputs import one_line
from reference import DATA
from scipy import optimize, special, stats

import localassoc as la
from localassoc._analyses.discover import counting
from localassoc._analyses.discover.inference import selection
from localassoc._analyses.discover.inference.cases import Cases

PLANTED = {"x0 = hi and x1 = hi", "x2 = hi and x3 = hi", "x4 = hi"}


def three_patterns(n=4000):
    random = np.random.default_rng(1)
    high = random.normal(size=(9, n)) + random.normal(size=n) > 0
    raised = 1.0 * (high[0] & high[1]) + (high[2] & high[3]) + high[4]
    columns = {f"x{i}": np.where(column, "hi", "lo") for i, column in enumerate(high)}
    return pl.DataFrame({**columns, "y": random.logistic(size=n) < 1.3 * raised - 2})


def of_risks(columns, risks, size=1000):
    """Counts of `y` with exactly these risks, in groups of one size."""
    rows = [
        (*levels, y, round(size * share))
        for levels, risk in risks.items()
        for y, share in [(1, risk), (0, 1 - risk)]
    ]
    return pl.DataFrame(rows, [*columns, "y", "n"], orient="row")


def findings(result):
    return result.to_frame().drop_nulls("finding").sort("finding")


def test_three_planted_patterns_are_the_findings_and_cover_what_is_said():
    data = three_patterns()
    result = la.discover(data, "y=true", n_resamples=0)
    frame, printed = result.to_frame(), findings(result)
    assert (set(printed["conditions"]), printed["finding"].to_list()) == (PLANTED, [1, 2, 3])
    others = frame.filter(~pl.col("redundant") & pl.col("finding").is_null())
    assert others.height > 50
    assert set(others["folded_into"]) == PLANTED
    assert others.filter(conditions="x2 = hi")["folded_into"].item() == "x2 = hi and x3 = hi"
    x = [pl.col(f"x{i}") == "hi" for i in range(5)]
    inside = data.filter(x[0] & x[1] | x[2] & x[3] | x[4])
    shares = inside.height / data.height, inside["y"].sum() / data["y"].sum()
    assert "hold {:.0%} of the cases, and {:.0%} of those".format(*shares) in one_line(result)


@pytest.mark.parametrize("held", [True, False])
def test_large_data_are_sampled_for_the_choice_but_not_for_the_figures(held, monkeypatch):
    data = three_patterns(8000).sort("y")
    whole = findings(la.discover(data, "y=true", n_resamples=0)).sort("conditions")
    if held:
        monkeypatch.setattr(selection, "_MOST_ROWS", 6000)
        merged = Cases.merged
        monkeypatch.setattr(Cases, "merged", lambda *arguments: merged(*arguments).one_by_one())
    else:
        monkeypatch.setattr(counting, "_MOST_BYTES", 0)
        monkeypatch.setattr(counting, "_SAMPLED", 6000)
        monkeypatch.setattr(selection, "MOST_TABLE_CELLS", 0)
    result = la.discover(data, "y=true", n_resamples=0)
    assert findings(result).sort("conditions").drop("finding").equals(whole.drop("finding"))
    assert "chosen on a sample of" in one_line(result)


def test_rows_that_cannot_be_streamed_are_chosen_from_one_table(monkeypatch):
    dask = pytest.importorskip("dask.dataframe")
    monkeypatch.setattr(counting, "_MOST_BYTES", 0)
    monkeypatch.setattr(selection, "MOST_TABLE_CELLS", 2 * 3**4)
    data = dask.from_pandas(three_patterns().to_pandas(), npartitions=2)
    result = la.discover(data, "y=true", max_conditions=1, n_resamples=0)
    assert "as many columns as one table holds" in one_line(result)
    assert sum(pattern["finding"] is not None for pattern in result.to_dict()["patterns"]) == 4


def test_no_more_than_ten_are_printed():
    risks = {(f"g{i:02}",): 0.9 - i / 100 if i < 12 else 0.02 for i in range(30)}
    result = la.discover(of_risks(["g"], risks), "y=1", weights="n", n_resamples=0)
    assert findings(result)["conditions"].to_list() == [f"g = g{i:02}" for i in range(10)]
    assert "The first 10 findings (there are more)" in one_line(result)


def test_the_score_is_that_of_a_logistic_model():
    random, n = np.random.default_rng(0), 40_000
    strata = np.sort(random.integers(0, 3, n))
    codes = (random.normal(size=(3, n)) + random.normal(size=n) + strata > 1).astype(np.uint8)
    y = (random.logistic(size=n) < codes[0] - codes[1] + 0.1 * codes[2] + strata / 2 - 1) * 1
    rows = Cases(codes, strata, np.ones(n, np.int64), y).merged()
    design = np.column_stack([np.eye(3)[rows.strata], rows.codes.T])

    def score(slopes):
        risk = special.expit(design[:, :5] @ slopes)
        return design.T @ (rows.events - rows.cases * risk), rows.cases * risk * (1 - risk)

    gradient, weights = score(optimize.root(lambda slopes: score(slopes)[0][:5], np.zeros(5)).x)
    wanted = gradient @ np.linalg.solve(design.T * weights @ design, gradient)
    model = selection._Logistic(rows, [np.array([[at, 1, 1]]) for at in range(3)], np.ones(3))
    assert model.evidence([0, 1], np.array([2])) == pytest.approx([wanted], rel=0.005)


def test_in_matched_pairs_the_score_is_mcnemars():
    # The case alone is exposed in 60 pairs, and the control alone in 40.
    codes, strata = np.uint8([[1, 0] * 60 + [0, 1] * 40]), np.arange(200) // 2
    rows = Cases(codes, strata, np.ones(200, np.int64), np.array([1, 0] * 100))
    model = selection._Logistic(rows, [np.array([[0, 1, 1]])], np.ones(1))
    assert model.evidence([], np.array([0])) == pytest.approx([20**2 / 100], rel=0.01)


def test_a_few_events_where_hardly_any_are_expected_are_not_overrated():
    rows = Cases(np.uint8([[0, 1]]), np.zeros(2, int), np.array([10**5, 30]), np.array([1000, 3]))
    model = selection._Logistic(rows, [np.array([[0, 1, 1]])], np.ones(1))
    table = [[1000, 99_000], [3, 27]]
    ratio = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    assert model.evidence([], np.array([0])) == pytest.approx([ratio], rel=0.01)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_condition_names_values_that_occur_and_its_complement_is_not_listed(unit):
    priors = np.append(np.zeros(300), np.arange(600) % 24 + 1) * unit
    y = np.arange(900) // 24 % 5 < np.where(priors == 0, 1, 3)
    result = la.discover({"priors": priors, "y": y}, "y=true", alternative="two-sided", rng=1)
    assert "1 finding." in one_line(result)
    assert "1. priors is 0 " in one_line(result)


def test_a_cut_in_a_gap_is_worded_by_the_value_below_it():
    months = np.repeat([*range(1, 7), *range(30, 36)], 50)
    result = la.discover(
        {"months": months, "y": (months > 6) ^ (np.arange(600) % 5 == 0)}, "y=true", rng=1
    )
    assert "1. months is over 6 " in one_line(result)


def test_long_conditions_are_whole_everywhere_and_documents_hold_no_code(tmp_path):
    name = "the number of payments that were late in the years before this loan was opened " * 2
    risks = {
        ("none", "web"): 0.1,
        ("none", "shop"): 0.1,
        ("some", "web"): 0.5,
        ("some", "shop"): 0.1,
    }
    result = la.discover(of_risks([name.strip(), "channel"], risks), "y=1", weights="n", rng=1)
    result.save(tmp_path / "result.md")
    document = (tmp_path / "result.md").read_text("utf-8")
    drawn = " ".join(result.plot().axes[0].get_yticklabels()[0].get_text().split())
    for text in (one_line(result), result._repr_html_(), document, drawn):
        assert f"{name}is “some” and channel is “web”" in text
    assert "to_frame" not in document
    assert "--format" not in document


def interactions(risks, size=1000, **options):
    data = of_risks(["a", "b", "drug"], risks, size)
    return la.discover(data, "y=1", exposure="drug=1", weights="n", **options)


def test_a_constant_risk_ratio_is_listed_apart_and_after_a_real_difference():
    # The drug doubles every risk but where b = 1, and `a` is a mere risk factor.
    risks = {
        (a, b, drug): (0.1, 0.45)[a] * (1 + drug * (1, 0.6)[b])
        for a in (0, 1)
        for b in (0, 1)
        for drug in (0, 1)
    }
    result = interactions(risks, 4000, max_conditions=1)
    printed = findings(result)
    assert [text[0] for text in printed["conditions"]] == ["b", "a"]
    assert printed["depends_on_scale"].to_list() == [False, True]
    assert printed["pvalue"][1] < printed["pvalue"][0]
    text = one_line(result)
    assert text.index("1. b is") < text.index("Depends on the scale") < text.index("2. a is")


def test_an_interaction_is_tested_on_all_the_cases_whatever_the_seed():
    risks = {(0, 0, 0): 0.3, (0, 0, 1): 0.3, (1, 0, 0): 0.3, (1, 0, 1): 0.44}
    first, second = (interactions(risks, 500, rng=seed) for seed in (1, 2))
    assert str(first) == str(second)
    # Zelen's test by enumeration, for the one comparison that there is.
    counts = np.arange(371)
    chances = stats.hypergeom.pmf(counts, 1000, 370, 500)
    chances *= stats.hypergeom.pmf(370 - counts, 1000, 300, 500)
    wanted = 2 * chances[220:].sum() / chances.sum()
    assert findings(first)["pvalue_adjusted"].to_list() == pytest.approx([wanted])
    overall = stats.contingency.odds_ratio([[370, 630], [300, 700]]).confidence_interval()
    assert f"({overall.low:.2f} to {overall.high:.2f})" in one_line(first)


def test_an_exposure_that_goes_with_a_column_is_warned_of_unless_that_is_given():
    risks = {(a, b, drug): 0.3 for a in (0, 1) for b in (0, 1) for drug in (0, 1)}
    data = of_risks(["a", "b", "drug"], risks, 100)
    data = data.with_columns(n=pl.col("n") * (1 + pl.col("a") * pl.col("drug")))
    with pytest.warns(la.LocalassocWarning, match="'drug' is associated with 'a', which"):
        la.discover(data, "y=1", exposure="drug=1", weights="n")
    assert not la.discover(data, "y=1", exposure="drug=1", weights="n", given="a").notes


def test_a_search_of_an_early_release_keeps_its_findings_and_its_method(tmp_path):
    result = la.load(DATA / "saved-v1" / "patterns_exposure.json")
    assert findings(result)["conditions"][0] == "sensitive = yes"
    assert "53% (271 of 515)" in one_line(result)
    result.save(tmp_path / "page.html")
    assert "1,507 cases taken at random" in (tmp_path / "page.html").read_text("utf-8")
