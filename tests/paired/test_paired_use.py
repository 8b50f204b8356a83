"""Paired columns as they are used: their levels, refusals, outputs and the command line."""

import json
import shlex

import polars as pl
import pytest
from outputs import one_line, report_of, run
from scipy import stats

import localassoc as la

pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")

EXAM = {
    "before": ["fail"] * 30 + ["pass"] * 20,
    "after": ["pass"] * 15 + ["fail"] * 20 + ["pass"] * 15,
    "same": ["fail"] * 50,
    "site": ["a", "b"] * 25,
    "w": [0.5, 1.25] * 25,
}
BOTH = ["before", "after"]


@pytest.fixture
def typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame(EXAM).write_csv("exam.csv")

    def typed(command):
        code, out, err = run(*shlex.split(command))
        return code, one_line(out), one_line(err)

    return typed


def paired(first, second, **options):
    return la.associate({"a": first, "b": second}, **options).paired()


def test_the_command_says_what_changed(typed):
    code, out, err = typed("analyze exam.csv before after --paired")
    assert (code, err) == (0, "")
    assert "p = 0.041 (McNemar's exact test)" in out
    assert "“pass”: before 40%, after 60%, a change of 20 percentage points (95% CI 3 to 36)" in out
    assert "More common than the reverse: “fail” to “pass” (15 against 5)." in out
    assert "--paired" not in out
    assert "A B --paired" in typed("--help")[1]


def test_a_column_may_have_one_level(typed):
    code, out, err = typed("analyze exam.csv same after --paired --format json")
    assert (code, err) == (0, "")
    assert json.loads(out)["global"]["pvalue"] == pytest.approx(2 * 0.5**30)
    assert "--paired" in typed("analyze exam.csv same after")[2]
    declared = la.associate(EXAM, ["same", "after"], levels={"same": ["fail", "pass"]}).paired()
    assert declared.count.tolist() == [[20, 30], [0, 0]]


@pytest.mark.parametrize(
    "options",
    [
        "before after",
        "same after --intervals --level 0.9 --percent row --measure lift",
        "before after --test permutation --adjust minP --resamples 99 --alternative less",
        "before after --weights w --test none --min-count 6",
    ],
)
def test_it_saves_loads_and_repeats(typed, options):
    code, out, _ = typed(f"analyze exam.csv {options} --paired --output a.json")
    loaded = la.load("a.json")
    assert (code, one_line(loaded)) == (0, out)
    command = report_of(loaded).repeat.text
    assert json.loads(typed(command.removeprefix("localassoc") + " --format json")[1]) == (
        loaded.to_dict()
    )
    # Releases that cannot pair refuse a model with no margins.
    assert loaded.to_dict()["model"]["margins"] == []


def test_a_loaded_result_can_be_paired_and_tested(tmp_path):
    la.associate(EXAM, BOTH).test().save(tmp_path / "a.json")
    la.load(tmp_path / "a.json").paired().save(tmp_path / "b.json")
    assert la.load(tmp_path / "b.json").test().global_pvalue == pytest.approx(
        stats.binomtest(15, 20).pvalue
    )


@pytest.mark.parametrize("ending", ["html", "md", "tex", "docx", "xlsx"])
def test_every_document(typed, tmp_path, ending):
    assert typed(f"analyze exam.csv same after --paired --output a.{ending}")[0] == 0
    if ending in ("html", "md", "tex"):
        text = (tmp_path / f"a.{ending}").read_text(encoding="utf-8")
        assert all(word in text for word in ("McNemar", "Tango", "kappa", "30 against 0"))
        assert "are independent" not in text


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("before after --given site", "--where"),
        ("before after site", "Name the two"),
        ("before site", "--levels"),
        ("before after --pooled", "no strata"),
        ("before after --structural-zero diagonal", "kappa needs it"),
        ("before after --survey-weights w", "--test none"),
        ("before after --weights w", "whole counts"),
        ("before after --measure odds_ratio", "cases that changed"),
        ("before after --measure d --intervals", "'lift'"),
        ("before after --intervals bootstrap", "default"),
        ("before after --intervals --prior 3", "no prior"),
        ("before after --test bootstrap", "'auto'"),
        ("before after --adjust discrete", "minP"),
        ("before after --group before,after", "Leave it out"),
        ("before after --pool-below 25", "merged different levels"),
        ("before after --where before=fail --where after=fail", "nothing changed"),
    ],
)
def test_refusals_say_what_to_do(typed, options, advice):
    code, _, err = typed(f"analyze exam.csv {options} --paired")
    assert code == 2
    assert advice in err


def test_other_analyses_are_not_paired():
    plain = la.associate(EXAM, BOTH)
    with pytest.raises(la.InputError, match="compare"):
        plain.paired().subgroups(EXAM, "site")
    with pytest.raises(la.InputError, match="two columns themselves"):
        plain.subgroups(EXAM, "site").paired()
    with pytest.raises(la.InputError, match=r"`paired\(\)`"):
        plain.intervals("paired")
    assert (plain.agreement, plain.change) == (None, None)


@pytest.mark.parametrize(
    ("first", "second", "levels", "is_scale"),
    [
        ([1, 2, 10], [2, 3, 10], (1, 2, 3, 10), True),
        (["low", "high", "low"], ["medium", "high", "high"], ("low", "medium", "high"), True),
        (["cat", "dog", "cat"], ["ant", "dog", "dog"], ("ant", "cat", "dog"), False),
        ([1, 2, 2], ["1", "2", "2"], (1, 2), True),
    ],
)
def test_both_columns_take_the_union_of_their_levels(first, second, levels, is_scale):
    result = paired(first, second)
    assert tuple(result.levels) == (levels, levels)
    assert (result.agreement.weighted_kappa is not None) == is_scale


def test_a_declared_order_serves_both_columns():
    result = paired(["z", "x", "z"], ["y", "x", "x"], levels={"a": ["z", "y", "x"]})
    assert result.levels["b"] == ("z", "y", "x")
    assert "2 moved towards “x”, and 0 away" in str(result)


def test_levels_that_only_seem_to_differ_are_refused():
    with pytest.raises(la.InputError, match="'Yes' where 'b' has 'yes'"):
        paired(["Yes", "no"], ["yes", "no"])
    with pytest.raises(la.InputError, match="different orders"):
        paired(list("xy"), list("xy"), levels={"a": list("xy"), "b": list("yx")})
    scores = list(range(20)), list(range(5, 25))
    with pytest.raises(la.InputError, match="same edges"):
        paired(*scores, bins={"a": 2, "b": 2})
    alike = paired(*scores, bins=dict.fromkeys("ab", (0, 10, 30)))
    assert alike.count.tolist() == [[6, 5], [0, 9]]


def test_no_change_at_all():
    for method in ("auto", "permutation", "asymptotic"):
        result = paired(list("xyz"), list("xyz")).test(method, n_resamples=9, rng=1)
        assert result.global_pvalue == 1
        assert "No case changed." in str(result)


def test_an_interval_that_contradicts_the_test_is_explained():
    result = la.associate(la.Table.from_counts([[10, 5], [0, 10]])).paired().test()
    assert result.change.low > 0
    assert result.global_pvalue == pytest.approx(0.0625)
    assert "excludes 0, but it is approximate" in one_line(result)


@pytest.mark.parametrize(
    ("names", "is_hinted"),
    [
        ("before after", True),
        ("pain_pre pain_post", True),
        ("Rater1 Rater2", True),
        ("reader_smith reader_jones", True),
        ("vote2016 vote2020", True),
        ("painT1 painT2", True),
        ("smoker cancer", False),
        ("q1 q2", False),
        ("first_aid right_handed", False),
    ],
)
def test_a_plain_analysis_points_to_pairing(names, is_hinted):
    data = dict(zip(names.split(), (EXAM["before"], EXAM["after"]), strict=True))
    assert ("`paired()`" in str(la.associate(data))) == is_hinted


def test_close_agreement_points_to_pairing_whatever_the_names():
    assert "`paired()`" in str(la.associate({"ann": list("xyz" * 5), "bob": list("xyz" * 5)}))
    assert "--paired" not in str(la.associate({"before": list("xy"), "after": list("uv")}))


def test_a_column_written_with_decimals_pairs_with_one_without(typed):
    pl.DataFrame(
        {"before": [0] * 20 + [1] * 6, "after": [1.0] * 20 + [0.0] * 5 + [None]}
    ).write_csv("gaps.csv")
    code, out, _ = typed("analyze gaps.csv before after --paired")
    assert code == 0
    assert "p = 0.0041 (McNemar's exact test)" in out
    assert "“0” to “1” (20 against 5)" in out
