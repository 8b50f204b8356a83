"""An option that means the same takes the same forms in every command."""

import inspect
import json

import polars as pl
import pytest
from outputs import printed, report_of, run
from reference import EXAMPLES
from scipy import stats

import localassoc as la

LOANS = EXAMPLES / "credit_levels.csv"
ADMISSIONS = (EXAMPLES / "admissions.csv", "--weights", "count")


@pytest.mark.parametrize(
    ("command", "columns", "flag"),
    [
        ("subgroups", ["default", "foreign_worker"], "--by"),
        ("compare", ["default"], "--by"),
        ("analyze", ["default", "foreign_worker"], "--given"),
        ("screen", ["default", "job", "housing", "telephone"], "--exclude"),
    ],
)
def test_a_list_of_columns_has_three_spellings(command, columns, flag):
    start = (command, LOANS, *columns, flag)
    spaced = printed(*start, "housing", "telephone")
    assert spaced == printed(*start, "housing,telephone")
    assert spaced == printed(*start, "housing", flag, "telephone")


def test_columns_may_still_follow_a_list_of_one():
    first = printed("subgroups", *ADMISSIONS, "--by", "Dept", "Admit", "Gender")
    assert first == printed("subgroups", *ADMISSIONS, "Admit", "Gender", "--by", "Dept")


def test_an_event_and_a_reference_take_a_bare_level_or_a_column_with_it():
    start = ("compare", *ADMISSIONS)
    bare = printed(*start, "Admit", "--by", "Dept", "--event", "Admitted", "--reference", "B")
    assert "Reference" in next(line for line in bare.splitlines() if line.strip()[:2] == "B ")
    named = ("--by", "Dept", "--reference", "Dept=b")
    assert bare == printed(*start, "Admit", *named, "--event", "Admit=admitted")
    assert bare == printed(*start, "Admit=Admitted", *named)
    data = la.datasets.admissions()
    paired = la.compare(data, "Admit", "Dept", event=("Admit", "Admitted"), reference=("Dept", "B"))
    assert str(paired).splitlines()[:12] == bare.splitlines()[:12]


def test_a_level_that_holds_the_sign_is_left_whole():
    data = {"y": ["<=1", ">=2"] * 20, "age": ["<65"] * 20 + [">=65"] * 20}
    frame = la.compare(data, "y", "age", event=">=2", reference=">=65").to_frame()
    assert frame.filter(level=">=2", group="<65")["risk_ratio"].item() == 1


@pytest.mark.parametrize("target", ["Hair=red", ("Hair", "Red")])
def test_a_screen_sets_a_level_of_its_target_against_the_rest(target, tmp_path):
    data = la.datasets.hair_eye()
    result = la.screen(data, target=target, rng=1)
    by_hand = la.screen(data.with_columns(Hair=pl.col("Hair") == "Red"), target="Hair", rng=1)
    assert result.to_frame()["pvalue"][0] == pytest.approx(by_hand.to_frame()["pvalue"][0])
    assert result.detail().levels["Hair"] == ("Red", "(other)")
    result.save(tmp_path / "screen.json")
    assert str(la.load(tmp_path / "screen.json")) == str(result)


@pytest.mark.parametrize(
    "words",
    [
        ("analyze", "purpose", "default"),
        ("compare", "purpose", "--by", "default"),
        ("screen", "purpose", "default"),
        ("discover", "purpose", "--target", "default=yes", "--resamples", "99"),
    ],
)
def test_rare_levels_are_pooled_by_one_flag(words, tmp_path):
    command, *rest = words
    printed(command, LOANS, *rest, "--pool-below", "60", "--output", tmp_path / "saved.json")
    result = la.load(tmp_path / "saved.json")
    rare = (pl.read_csv(LOANS)["purpose"].value_counts()["count"] < 60).sum()
    assert any("(other)" in note and f" {rare} " in note for note in result.notes)
    assert "--pool-below 60" in report_of(result).repeat.text


def test_a_comparison_takes_a_level(tmp_path):
    start = ("compare", *ADMISSIONS, "Admit", "--by", "Gender", "--event", "Admitted")
    text = printed(*start, "--level", "0.9", "--output", tmp_path / "saved.json")
    assert ("90% CI" in text, "95%" in text) == (True, False)
    loaded = la.load(tmp_path / "saved.json")
    row = loaded.to_frame().filter(level="Admitted", group="Male")
    wilson = stats.binomtest(1198, 2691).proportion_ci(0.9, "wilson")
    assert (row["share_low"].item(), row["share_high"].item()) == pytest.approx(wilson)
    assert str(loaded) + "\n" == text


def test_a_comparison_shows_the_same_shares_of_rows_as_an_analysis():
    words = (EXAMPLES / "hair_eye.csv", "Hair", "--weights", "count", "--percent", "row")
    cells = json.loads(printed("analyze", *words, "Eye", "--format", "json"))
    assert cells["request"][0]["arguments"]["percent"] == "row"
    assert "94 (74%)" in printed("compare", *words, "--by", "Eye")
    data = la.datasets.hair_eye()
    shares = la.compare(data, "Hair", "Eye", percent="row").to_frame()["row_share"]
    assert shares.to_list() == la.associate(data, percent="row").to_frame()["share"].to_list()


@pytest.mark.parametrize(
    ("command", "flag", "advice"),
    [
        ("compare", "--target", "use --event"),
        ("discover", "--event", "use --target COLUMN=LEVEL"),
        ("analyze", "--by", "use --given"),
        ("analyze", "--max-levels", "use --pool-below"),
        ("cooccur", "--pool-below", "use --min-count"),
        ("discover", "--level", "use --alpha"),
        ("compare", "--intervals", "use --interval "),
        ("screen", "--percent", "for analyze, compare or subgroups"),
        ("screen", "--ajust", "Did you mean '--adjust'"),
    ],
)
def test_a_flag_that_a_command_lacks_gets_the_name_of_the_one_it_has(command, flag, advice):
    code, _, err = run(command, LOANS, flag, "x")
    assert (code, advice in err) == (2, True), err


def test_every_result_has_its_cases_and_columns():
    data = la.datasets.trial()
    results = {
        ("drug", "resistance"): [
            la.associate(data, ["drug", "resistance"]),
            la.compare(data, "drug", "resistance"),
            la.screen(data, ["drug", "resistance"]),
            la.cooccur(data, ["drug", "resistance"]),
        ],
        ("postbiom",): [la.discover(data, "drug=drug", columns=["postbiom"], n_resamples=99)],
        ("drug", "postbiom"): [la.associate_kernel(data, ["drug", "postbiom"])],
    }
    for columns, made in results.items():
        assert {(result.n, result.columns) for result in made} == {(100, columns)}
    assert isinstance(results["drug", "resistance"][-1], la.Cooccurrence)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (la.discover, ["drug=drug"]),
        (la.cooccur, [["drug", "resistance"]]),
        (la.associate_kernel, [["drug", "postbiom"]]),
    ],
)
def test_a_design_is_not_offered_where_it_is_refused(function, arguments):
    assert "design" not in inspect.signature(function).parameters
    with pytest.raises(la.InputError, match="cannot allow for a sample design"):
        function(la.datasets.trial(), *arguments, design=la.Design(weights="prebiom"))


def test_pairs_do_not_offer_to_shuffle():
    assert "groups" not in inspect.signature(la.Cooccurrence.test).parameters
    assert "minP" not in printed("cooccur", "--help")


@pytest.mark.parametrize(("measure", "method"), [("z", "bayes"), ("odds_ratio", "analytic")])
def test_a_level_alone_asks_for_intervals(measure, method):
    start = ("analyze", *ADMISSIONS, "Admit", "Gender", "--measure", measure, "--level", "0.9")
    assert printed(*start) == printed(*start, "--intervals", method)
