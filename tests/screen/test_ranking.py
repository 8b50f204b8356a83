"""The order of a screen, and what it says of pairs that would mislead."""

import numpy as np
import openpyxl
import pytest
from matplotlib.text import Text
from outputs import one_line
from scipy import optimize, stats

import localassoc as la
from localassoc._analyses.screen.inference import Fitted
from localassoc._stats.cramers_v import corrected_v

N = 1000


def row(counts):
    return la.screen(la.Table.from_counts(counts), rng=1).to_frame().row(0, named=True)


def related(rng, share=0.22):
    x = rng.integers(0, 2, N)
    return {"x": x, "y": np.where(rng.random(N) < share, x, rng.integers(0, 2, N))}


def as_columns(counts):
    x, y = np.divmod(np.repeat(range(4), np.ravel(counts)), 2)
    return {"x": x, "y": y}


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def pairs(frame):
    return [f"{first} {second}" for first, second in frame.select("first", "second").rows()]


def test_the_corrected_v_is_bergsmas():
    counts = np.array([[20, 9, 4, 7], [8, 15, 9, 3], [5, 6, 14, 10]])
    n, (r, c) = counts.sum(), counts.shape
    phi2 = stats.chi2_contingency(counts).statistic / n - (r - 1) * (c - 1) / (n - 1)
    fewest = min(k - (k - 1) ** 2 / (n - 1) for k in (r, c))
    assert row(counts)["effect_corrected"] == pytest.approx(np.sqrt(phi2 / (fewest - 1)))


def test_with_large_counts_the_limit_inverts_the_noncentral_chi_squared():
    counts = 5000 + 150 * np.array([[2, -1, -1], [-1, 1, 0], [-1, 0, 1]])
    x2 = stats.chi2_contingency(counts).statistic
    least = optimize.brentq(lambda shift: stats.ncx2.sf(x2, 4, shift) - 0.025, 1, x2)
    assert row(counts)["effect_low"] == pytest.approx(np.sqrt(least / counts.sum() / 2), rel=0.01)


@pytest.mark.parametrize("n", [40, 400, 40_000])
@pytest.mark.parametrize("share", [0, 0.2, 0.8])
@pytest.mark.parametrize("margin", [[0.5, 0.5], [0.97, 0.03], [0.6, 0.25, 0.1, 0.05]])
def test_the_limit_is_seldom_above_the_true_v(margin, share, n):
    # In this mixture of independence and a copy, V is the copy's share.
    shares = (1 - share) * np.outer(margin, margin) + share * np.diag(margin)
    drawn = np.random.default_rng(1).multinomial(n, shares.ravel(), 2000).reshape(-1, *shares.shape)
    fitted = Fitted.of_pairs(drawn)
    assert np.mean(corrected_v(drawn, fitted.expected, fitted.df)[1] > share) < 0.06


def test_a_strong_association_of_rare_values_keeps_its_rank():
    assert row([[95, 5], [5, 10**6]])["effect_low"] > 0.7


def test_noise_with_many_levels_has_no_size():
    found = row(np.random.default_rng(1).multinomial(500, np.full(900, 1 / 900)).reshape(30, 30))
    assert found["effect"] > 0.22
    assert (found["effect_corrected"] < 0.08, found["effect_low"]) == (True, 0)


@pytest.mark.parametrize("shared", [1, 2])
def test_a_few_shared_cases_do_not_outrank_a_sure_pair(shared):
    rare = np.arange(N) < shared
    result = la.screen({"a": rare, "b": rare, **as_columns([[303, 197], [197, 303]])}, rng=1)
    frame = result.to_frame()
    assert pairs(frame)[:2] == ["x y", "a b"]
    assert (frame["effect"][1], frame["caution"][0]) == (pytest.approx(1), None)
    assert pairs(result.links) == ["x y", "a b"]
    assert f"it rests mostly on {shared} case" in one_line(result)


def test_few_complete_cases_are_named_wherever_the_pair_is():
    data = related(np.random.default_rng(1), 0.7)
    result = la.screen({**data, "y": np.where(np.arange(N) < 60, data["y"], np.nan)}, rng=1)
    caption = words(result.plot())
    for text in (
        result,
        result._repr_html_(),
        result.detail(),
        result.to_frame()["caution"][0],
        caption,
    ):
        assert "complete in only 60 of the 1,000 cases" in one_line(text)


@pytest.fixture(scope="module")
def with_copies():
    rng = np.random.default_rng(1)
    age, town, arm = rng.integers(18, 90, N), rng.zipf(1.3, N) % 60, rng.choice(["a", "b", "c"], N)
    data = {
        "age": age,
        "born": 2020 - age,
        "band": np.array(["young", "middle", "senior", "old"])[np.digitize(age, [30, 50, 65])],
        "arm": arm,
        "code": np.unique(arm, return_inverse=True)[1],
        "placebo": arm == "a",
        "town": [f"t{code}" for code in town],
        "coast": town % 2,
        **related(rng),
    }
    return la.screen(data, rng=1)


def test_copies_recodings_and_coarsenings_are_flagged_and_come_last(with_copies):
    frame = with_copies.to_frame()
    assert (len(frame), pairs(frame)[0], frame["determined"].is_sorted()) == (45, "x y", True)
    assert set(frame.filter("determined")["caution"]) == {
        "age and born determine each other",
        "age determines band",
        "born determines band",
        "arm and code determine each other",
        "arm determines placebo",
        "code determines placebo",
        "town determines coast",
    }


def test_they_are_listed_apart_in_every_output(with_copies, tmp_path):
    for ending in ("html", "xlsx", "json"):
        with_copies.save(tmp_path / f"screen.{ending}")
    summary = openpyxl.load_workbook(tmp_path / "screen.xlsx")["Summary"]
    for text in (
        str(la.load(tmp_path / "screen.json")),
        with_copies._repr_html_(),
        (tmp_path / "screen.html").read_text(),
        " ".join(str(cell.value) for cell in summary["A"]),
        " ".join(with_copies._presentation.remarks()),
    ):
        assert "arm determines placebo" in " ".join(text.split())
        assert "arm × placebo" not in text


def test_copies_do_not_lower_the_bar_for_the_others(with_copies):
    frame = with_copies.to_frame()
    adjusted = stats.false_discovery_control(np.where(frame["determined"], 1, frame["pvalue"]))
    assert frame["pvalue_adjusted"][:38].to_numpy() == pytest.approx(adjusted[:38])


def test_a_staircase_that_the_values_do_not_bear_out_is_a_finding():
    dose = np.arange(N) / 10
    noisy = dose + np.random.default_rng(1).uniform(-3, 3, N)
    assert not la.screen({"dose": dose, "ill": noisy > 60}).to_frame()["determined"][0]
    copy = la.screen({"dose": dose, "ill": dose > 60})
    assert "dose determines ill" in str(copy)
    assert "significant" not in str(copy)
    assert "one column determines the other" in " ".join(words(copy.plot()).split())
    assert "dose determines ill" in str(copy.detail())
