"""`discover`, from data to what is printed, saved and drawn."""

import datetime
import json

import numpy as np
import polars as pl
import pytest
from outputs import one_line, printed, repeat_arguments, report_of, run
from reference import EXAMPLES
from scipy import stats

import localassoc as la
from localassoc._analyses.discover import counting
from localassoc._analyses.discover.inference import search

CREDIT = str(EXAMPLES / "credit_levels.csv")


def planted(n=3000, seed=0):
    random = np.random.default_rng(seed)
    data = {f"x{i}": random.choice(list("abc"), n) for i in range(4)}
    data["age"] = random.normal(50, 10, n)
    risk = (data["x0"] == "a") & (data["age"] > np.median(data["age"]))
    return pl.DataFrame({**data, "y": np.where(random.random(n) < 0.1 + 0.5 * risk, "yes", "no")})


def trial(n=2000, seed=0, interaction=2.0, n_noise=20):
    """The drug fails in the resistant. Severity shifts the cure rate, and site who is treated."""
    random = np.random.default_rng(seed)
    resistant, severity, site = random.random(n) < 0.3, *random.integers(0, 3, (2, n))
    drug = random.random(n) < 0.25 + 0.25 * site
    cured = random.logistic(size=n) < drug * (2 - interaction * resistant) - severity
    noise = {f"noise{i}": random.choice(list("abc"), n) for i in range(n_noise)}
    named = {"resistant": resistant, "severity": severity, "site": site}
    return pl.DataFrame({"drug": drug, "cured": cured, **named, **noise})


def distinct(result):
    return result.to_frame().drop_nulls("finding").sort("finding")


# By brute force with 9,999 other shuffles: patterns, the threshold, and how many reach it.
@pytest.mark.parametrize(
    ("most", "searched", "threshold", "significant"),
    [(1, 80, 9.7e-4, 9), (2, 2994, 4.7e-5, 69), (3, 59_784, 5.3e-6, 220)],
)
def test_the_german_credit_data(most, searched, threshold, significant):
    found = la.discover(CREDIT, "default=yes", max_conditions=most, levels=None, rng=1)
    assert found.n_searched == searched
    assert found.threshold == pytest.approx(threshold, rel=0.15)
    assert len(found) == pytest.approx(significant, rel=0.05)
    frame = found.to_frame()
    assert frame.columns[:10] == [
        *("conditions", "n_conditions", "size", "count", "share", "lift", "local"),
        *("pvalue", "pvalue_adjusted", "redundant"),
    ]
    assert frame["pvalue"].is_sorted()
    assert frame["pvalue"].max() <= found.threshold
    if most > 1:
        top = frame.row(0, named=True)
        assert top["conditions"] == "checking_balance = < 0 DM and foreign_worker = yes"
        assert (top["size"], top["count"], top["redundant"]) == (259, 133, True)
        assert top["pvalue"] == pytest.approx(1.9688126e-17, rel=1e-7)
        assert top["lift"] == pytest.approx(133 / 259 / 0.3)
        assert top["local"] == pytest.approx((133 - 0.3 * 259) / (259 - 0.3 * 259))


@pytest.mark.parametrize("n_resamples", [999, 0])
def test_a_planted_pattern_is_the_one_finding(n_resamples):
    found = la.discover(planted(), ("y", "yes"), n_resamples=n_resamples, rng=1)
    (conditions,) = distinct(found)["conditions"]
    assert conditions.startswith("x0 = a and age > 50.")
    text = one_line(found)
    assert "1. x0 is “a” and age is over 50." in text
    assert all(words in text for words in ("of the rest", "expect smaller", "1 finding."))
    assert ("Tarone" in text) == (n_resamples == 0)


@pytest.mark.parametrize("given", [None, "x3"])
def test_a_wider_pattern_is_a_finding_only_if_its_other_cases_stand_out(given):
    data = planted()
    also = (pl.col("x0") == "a") & (pl.int_range(pl.len()) % 5 == 0)
    both = data.with_columns(y=pl.when(also).then(pl.lit("yes")).otherwise("y"))
    for one, wanted in [(data, False), (both, True)]:
        found = la.discover(one, "y=yes", given=given, rng=1)
        assert "x0 = a" in found.to_frame()["conditions"]
        assert ("x0 = a" in distinct(found)["conditions"]) == wanted


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
@pytest.mark.parametrize("missing", ["drop", "level"])
def test_where_selects_the_cases_of_every_pattern(missing):
    random = np.random.default_rng(0)
    n, start = 900, datetime.datetime(2020, 1, 1)
    risk = random.random(n)
    blurred = np.clip(risk + random.normal(0, 0.1, (9, n)), 0, 0.999)
    columns = {
        "float": blurred[0],
        "age>=65": (blurred[1] * 80).astype(int),
        "day": [start.date() + datetime.timedelta(int(400 * x)) for x in blurred[2]],
        "time": [start + datetime.timedelta(400 * x) for x in blurred[3]],
        "pain": np.array(["low", "medium", "high"])[(3 * blurred[4]).astype(int)].tolist(),
        "a and b": [['x, "y"', "p and q = r", None][int(3 * x)] for x in blurred[5]],
        "few": (5 * blurred[6]).astype(int),
        "edges": blurred[7],
        "from": blurred[8],
    }
    data = pl.DataFrame({**columns, "y": random.random(n) < risk})
    bins = {"edges": [0.1, 0.3, 0.6, 0.9], "from": "from:0.25,0.5"}
    options = {"bins": bins, "missing": missing, "alternative": "two-sided", "max_conditions": 1}
    frame = la.discover(data, "y=true", rng=1, **options).to_frame()
    text = "\n".join(frame["conditions"])
    assert all(part in text for part in ("pain >= medium", "few <= 1", "from < 0.25", "day > 2020"))
    assert ("is missing" in text) == (missing == "level")
    for conditions, size, count in frame.select("conditions", "size", "count").rows():
        table = la.tabulate(data, ["y"], where=conditions)
        counts = dict(zip(table.levels["y"], table.counts.tolist(), strict=True))
        assert (table.n, counts.get(True, 0)) == (size, count), conditions


def test_given_removes_what_the_strata_explain_and_gives_the_pooled_pvalue():
    table = la.datasets.admissions()
    crude = la.discover(table, "Admit=Admitted", columns=["Gender"], rng=1)
    assert crude.to_frame()["conditions"].to_list() == ["Gender = Male"]
    assert not len(la.discover(table, "Admit=Admitted", given="Dept", rng=1))
    women = la.discover(table, "Admit=Admitted", given="Dept", alpha=0.3, rng=1).to_frame()
    with pytest.warns(la.LocalassocWarning, match="differ between strata"):
        pooled = la.associate(table, given="Dept").pooled().test("exact", alternative="greater")
    cell = pooled.to_frame().filter(Admit="Admitted", Gender="Female")
    for name in ("pvalue", "expected_count", "local"):
        assert women[name].item() == pytest.approx(cell[name].item())


def test_counts_give_what_their_rows_give_whatever_the_workers():
    rows = planted().drop("age")
    counts = rows.group_by(pl.all()).len("times")
    first = la.discover(rows, "y=yes", rng=5, workers=1)
    second = la.discover(counts, "y=yes", weights="times", rng=5, workers=4)
    assert len(first)
    assert first.to_frame().equals(second.to_frame())


@pytest.mark.parametrize("given", [None, "x3"])
def test_rows_that_cannot_be_held_give_the_same_patterns(given, monkeypatch):
    data = planted().with_columns(pl.when(pl.col("x2") != "c").then(pl.col("y", "x1", "x3")))
    held = la.discover(data, "y=yes", given=given, n_resamples=0)
    monkeypatch.setattr(counting, "_MOST_BYTES", 0)
    monkeypatch.setattr(counting, "MOST_TABLE_CELLS", 0)
    counted = la.discover(data, "y=yes", given=given)
    assert "Tarone's bound, which is as valid" in one_line(counted)
    assert counted.to_dict()["n_dropped"] == data["y"].null_count()
    assert held.to_frame().equals(counted.to_frame())
    with pytest.raises(la.InputError, match="held in memory"):
        la.discover(data, "y=yes", exposure="x0=a")


@pytest.mark.spark
@pytest.mark.parametrize(
    ("options", "held"),
    [
        ({"given": "x3", "where": "x2 != c", "n_resamples": 999}, True),
        ({"exposure": "x0=a", "reference": "b"}, True),
        ({"n_resamples": 0}, False),
    ],
    ids=["shuffled", "exposure", "counted in Spark"],
)
def test_spark_gives_the_patterns_that_memory_does(options, held, store, monkeypatch):
    data = planted().with_columns(
        x1=pl.when(pl.col("x1") != "c").then("x1"),
        pet_cat=pl.when(pl.col("age") > 55).then(1),
        pet_dog=pl.when(pl.col("x2") == "a").then(1),
    )
    expected = la.discover(data, "y=yes", max_conditions=2, rng=1, **options)
    monkeypatch.setattr("localassoc._data.count.opening.FIRST_ROWS", 300)
    if not held:
        monkeypatch.setattr(counting, "_MOST_BYTES", 0)
    result = la.discover(store(data, "spark"), "y=yes", max_conditions=2, rng=1, **options)
    assert "pet" in " ".join(expected.to_frame()["conditions"])
    assert result.to_frame().equals(expected.to_frame())


def test_numpy_stands_in_for_the_compiled_search(monkeypatch):
    data = planted(500)
    native = la.discover(data, "y=yes", max_conditions=2, given="x3", n_resamples=999, rng=1)
    monkeypatch.setattr(search, "is_available", lambda: False)
    other = la.discover(data, "y=yes", max_conditions=2, given="x3", n_resamples=999, rng=1)
    assert (native.to_dict()["sampler"], other.to_dict()["sampler"]) == ("native-1", "numpy-1")
    assert other.threshold == pytest.approx(native.threshold, rel=0.5)
    assert distinct(other)["conditions"][0] == distinct(native)["conditions"][0]


def test_columns_that_restate_the_target_are_set_aside():
    data = planted().with_columns(
        status=pl.col("y").replace({"yes": "lost", "no": "paid"}),
        loss=pl.when(pl.col("y") == "yes").then(pl.col("age") * 7),
    )
    found = la.discover(data, "y=yes", rng=1)
    assert list(found.skipped) == ["status", "loss"]
    assert "Skipped: status restates 'y'" in str(found)
    assert distinct(found).height == 1


def test_significant_patterns_that_are_all_redundant_are_not_hidden():
    data = {"a": [0, 0, 1, 1] * 2, "b": [0, 1] * 4, "y": [0] * 4 + [1] * 4}
    counts = [20, 20, 20, 9, 20, 20, 20, 26]
    found = la.discover({**data, "n": counts}, "y=1", weights="n", rng=1)
    assert found.to_frame()["redundant"].to_list() == [True]
    assert "1. a is 1 and b is 1" in one_line(found)


@pytest.mark.filterwarnings("ignore:.drug. is associated with .site.,")
def test_exposure_finds_the_resistant_patients_and_no_shifted_margin():
    data = trial(4000)
    found = la.discover(data, "cured=true", exposure="drug=true", rng=1)
    assert distinct(found)["conditions"].to_list() == ["resistant = True"]
    top, own = found.to_frame().row(0, named=True), data.filter("resistant")
    table = own.group_by("drug", "cured").len().sort("drug", "cured")["len"].to_numpy()
    assert top["odds_ratio"] == pytest.approx(stats.fisher_exact(table.reshape(2, 2))[0])
    assert (top["size"], top["count"]) == (own.height, own["cured"].sum())
    assert top["odds_ratio_rest"] > 4
    assert found.to_frame().row(1, named=True)["folded_into"] == "resistant = True"
    plain = trial(200_000, interaction=0, n_noise=0)
    assert not len(la.discover(plain, "cured=true", exposure="drug=true", max_conditions=2, rng=1))


def three_arms():
    """In group x, A does what the control does, and B far more. In y, only A does anything."""
    risks = {"x": {"A": 0.1, "B": 0.5, "control": 0.1}, "y": {"A": 0.4, "B": 0.1, "control": 0.1}}
    rows = [
        (group, arm, y, round(1000 * share))
        for group, arms in risks.items()
        for arm, risk in arms.items()
        for y, share in [(1, risk), (0, 1 - risk)]
    ]
    return pl.DataFrame(rows, ["g", "arm", "y", "n"], orient="row")


def test_pooled_arms_are_named_and_warned_of():
    with pytest.warns(la.LocalassocWarning, match="'B', 'control' pooled.*reference"):
        pooled = la.discover(three_arms(), "y=1", exposure="arm=A", weights="n", rng=1)
    assert "arm = B or control" in one_line(pooled)
    assert pooled.to_frame().filter(conditions="g = x")["odds_ratio"].item() == pytest.approx(
        7 / 27
    )


@pytest.mark.parametrize("most_cells", [0, 2**22])
@pytest.mark.parametrize("reference", ["control", "arm=Control"])
def test_a_reference_leaves_out_the_other_arms(reference, most_cells, monkeypatch):
    monkeypatch.setattr(counting, "MOST_TABLE_CELLS", most_cells)
    options = {"exposure": "arm=A", "weights": "n", "rng": 1}
    result = la.discover(three_arms(), "y=1", reference=reference, **options)
    two_arms = la.discover(three_arms(), "y=1", where="arm != B", **options)
    assert result.to_frame().equals(two_arms.to_frame())
    assert result.to_frame().sort("conditions")["odds_ratio"].to_list() == pytest.approx([1, 6])
    assert (result.n, result.notes) == (4000, ("Cases with 'B' in 'arm' are dropped.",))
    scope = {"data": three_arms()}
    exec(report_of(result).repeat.text, scope)
    assert str(scope["result"]) == str(result)


def test_an_interaction_must_allow_for_every_pattern_that_could_have_been_tested():
    # Adjusted only for those that were tested, the best of thousands would nearly always pass.
    noise = (trial(400, seed, 0).drop("severity", "site") for seed in range(12))
    found = [la.discover(one, "cured=true", exposure="drug=true", rng=1) for one in noise]
    assert all(one.to_dict()["n_candidates"] for one in found)
    assert sum(len(one) > 0 for one in found) <= 2


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("y", {}, "needs a column and one of its levels"),
        ("y=yse", {}, "Did you mean 'yes'"),
        ("why=yes", {}, "Unknown target column 'why'"),
        ("age>=50", {}, "Make that level with `bins"),
        ("age=50", {}, "cut it first"),
        ("y=yes", {"where": "y = yes"}, "All of the"),
        ("y=yes", {"given": "y"}, "only one of"),
        ("y=yes", {"exclude": ["y"]}, "excluded"),
        ("y=yes", {"columns": ["y"]}, "no column to search"),
        ("y=yes", {"max_conditions": 6}, "at most 5"),
        ("y=yes", {"alpha": 0.95}, "chance of any false pattern"),
        ("y=yes", {"n_resamples": 10}, "at least 19"),
        ("y=yes", {"weights": "age"}, "independent cases"),
        ("y=yes", {"design": la.Design(weights="age")}, "cannot allow for a sample design"),
        ("y=yes", {"bins": {"age": "quantile:280"}}, "a search takes 250"),
        ("y=yes", {"exposure": "x0=a", "alternative": "less"}, "either way"),
        ("y=yes", {"reference": "b"}, "Give `exposure"),
        ("y=yes", {"exposure": "x0=a", "reference": "a"}, "compared with itself"),
        ("y=yes", {"exposure": "x0=a", "reference": "z"}, "Unknown level of the reference"),
    ],
)
@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
def test_bad_requests_are_refused(target, options, message):
    with pytest.raises(la.InputError, match=message):
        la.discover(planted(300), target, **options)


def test_strata_that_leave_nothing_to_compare_are_warned_of():
    with pytest.warns(la.LocalassocWarning, match="discards about 100% of the information"):
        text = one_line(la.discover(planted(200), "y=yes", given="age", rng=1))
    assert "the strata discard much of the information" in text
    assert "too few" not in text


def results():
    small = trial(1500).select("drug", "cured", "resistant", "site")
    return {
        "shuffled": lambda: la.discover(planted(600), "y=yes", given="x3", rng=1),
        "none": lambda: la.discover(planted(300), "y=yes", columns=["x1"], n_resamples=0),
        "exposure": lambda: la.discover(small, "cured=true", exposure="drug=true", rng=1),
    }


@pytest.mark.filterwarnings("ignore:.drug. is associated with .site.,")
@pytest.mark.parametrize("name", results())
def test_results_are_saved_drawn_and_restored_whole(name, tmp_path):
    result = results()[name]()
    for ending in ("json", "csv", "xlsx", "html", "md", "tex", "docx"):
        result.save(tmp_path / f"result.{ending}")
    loaded = la.load(tmp_path / "result.json")
    assert (str(loaded), loaded.to_dict()) == (str(result), result.to_dict())
    assert loaded.to_frame().equals(result.to_frame())
    assert loaded._repr_html_() == result._repr_html_()
    page = (tmp_path / "result.html").read_text("utf-8")
    assert ("image/svg" in page) == ("expect smaller" in page) == (name != "none")
    marked = result.plot().axes[0].collections[-1].get_offsets()[0, 0]
    share = {"shuffled": "share", "exposure": "share_exposed"}.get(name)
    assert marked / 100 == pytest.approx(
        distinct(result)[share][0] if share else (planted(300)["y"] == "yes").mean()
    )


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("size", 10**6),
        ("count", -1),
        ("pvalue", 0.5),
        ("conditions", ["z"]),
        ("folded_into", 0),
        ("finding", 7),
    ],
)
def test_an_edited_pattern_is_refused(field, value, tmp_path):
    saved = results()["shuffled"]().to_dict()
    saved["patterns"][0][field] = value
    (tmp_path / "edited.json").write_text(json.dumps(saved))
    with pytest.raises(la.InputError, match="damaged or was edited"):
        la.load(tmp_path / "edited.json")


def test_the_command_and_the_python_that_repeat_a_search(tmp_path):
    planted().write_csv(path := tmp_path / "data.csv")
    options = {"given": "x3", "alpha": 0.1, "where": "x2 != c", "max_conditions": 2}
    found = la.discover(path, "y=yes", columns=["x0", "age"], **options)
    out = printed(*repeat_arguments(found))
    # Only the advice on how to list the patterns differs.
    assert out.split("`")[0].split() == str(found).split("`")[0].split()
    scope = {"data": planted()}
    found = la.discover(planted(), "y=yes", columns=["x0", "age"], **options)
    exec(report_of(found).repeat.text, scope)
    assert scope["result"].to_frame().equals(found.to_frame())


def test_a_report_has_patterns_only_for_a_level(tmp_path):
    data = planted(600).rename({"x0": "<b>x=0"})
    data.write_csv(path := tmp_path / "data.csv")
    page = tmp_path / "page.html"
    for target, patterns in [("y=yes", True), ("y", False), ("<b>x=0", False), ("<b>x=0=a", True)]:
        printed("report", path, "--target", target, "--output", page)
        text = page.read_text("utf-8")
        assert ("is more common" in text) == patterns
        assert "Ranking" in text
        assert "<b>x" not in text
    for flags, message in [
        ("--target y --alpha 0.1", "Add --target COLUMN=LEVEL"),
        ("--target y=yes --order 3", "cannot use --order"),
    ]:
        code, _, err = run("report", path, *flags.split(), "--output", page)
        assert (code, message in err) == (2, True)


@pytest.mark.parametrize("given", [None, "site"])
@pytest.mark.parametrize(("own_risk", "findings"), [(0.1, 1), (0.25, 2)])
def test_a_pattern_that_only_overlaps_a_stronger_one_is_no_finding(given, own_risk, findings):
    # Half of those with `b` have `a`. The risk in the other half is their own.
    groups = [(1, 0, 200, 0.7), (1, 1, 400, 0.7), (0, 1, 400, own_risk), (0, 0, 3000, 0.1)]
    rows = [
        (a, b, site, y, round(n * share))
        for a, b, n, risk in groups
        for site in "AB"
        for y, share in [(1, risk), (0, 1 - risk)]
    ]
    data = pl.DataFrame(rows, ["a", "b", "site", "y", "n"], orient="row")
    found = la.discover(data, "y=1", weights="n", given=given, max_conditions=1, n_resamples=0)
    assert found.to_frame()["conditions"].to_list() == ["a = 1", "b = 1"]
    assert len(distinct(found)) == findings


def test_binned_strata_are_said_to_leave_confounding():
    data = {"age": np.arange(80) / 3, "x": [0, 1] * 40, "y": [0, 0, 1, 1] * 20}
    with pytest.warns(la.LocalassocWarning, match="'age' is allowed for only as 2 bins"):
        la.discover(data, "y=1", given="age", bins={"age": "quantile:2"}, n_resamples=0)


def test_missing_values_are_said_to_be_among_the_rest():
    # Only being missing matters.
    data = {"x": ["a", "b", None] * 100, "y": [1, 1, 0] * 90 + [0, 0, 1] * 10}
    found = la.discover(data, "y=1", n_resamples=0)
    assert found.to_frame()["share_rest"].to_list() == [0.5, 0.5]
    assert "lacks 'x' meets no condition" in one_line(found)
