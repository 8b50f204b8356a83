"""One rule rounds every printed number, and one style words every bin."""

import html
import re
from datetime import date, datetime, timedelta
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
from matplotlib.text import Text
from outputs import report_of

import localassoc as la
from localassoc._output import numbers

INTERVAL = re.compile(r"[\[(]-?[\d.]+,[\d.]+\]")
EDGES = {"x": [0, 2.5, 5, 10]}


def two_groups(events, size, other_events, other_size):
    counts = [events, size - events, other_events, other_size - other_events]
    return {"arm": ["A", "A", "B", "B"], "y": ["yes", "no"] * 2, "n": counts}


def by_hand(count, size, places=0):
    """The percentage in exact arithmetic, with a half rounded up."""
    steps = int(Fraction(100 * 10**places * count, size) + Fraction(1, 2))
    return f"{steps / 10**places:.{places}f}%"


def test_one_of_eight_is_13_percent_in_compare_and_associate():
    data = two_groups(1, 8, 6, 10)
    assert "1 (13%)" in str(la.compare(data, "y", by="arm", event="yes", weights="n"))
    text = str(la.associate(data, ["arm", "y"], weights="n", percent="row"))
    assert "13%" in text
    assert "12%" not in text


def test_a_limit_just_under_zero_has_no_sign():
    data = {
        "dose": [10, 10, 20, 20, 40, 40, 80, 80],
        "response": ["yes", "no"] * 4,
        "n": [5, 35, 6, 29, 10, 28, 12, 27],
    }
    result = la.compare(data, "response", by="dose", event="yes", weights="n")
    assert -0.0005 < result.to_frame()["risk_difference_low"][-1] < 0
    assert re.search(r"\(0\.0 to 35\)", str(result))


def test_every_share_is_rounded_as_by_hand():
    for size in (*range(2, 41), 200, 400, 2000):
        for count in range(1, size):
            for places in (0, 1):
                text = numbers.format_share(count / size, places)
                is_end = float(by_hand(count, size, places)[:-1]) in (0, 100)
                assert text[0] in "<>" if is_end else text == by_hand(count, size, places)


@pytest.mark.parametrize("seed", range(6))
def test_the_same_count_prints_the_same_in_every_analysis(seed):
    # Every share here ends in a half, which is where rules of rounding part.
    rng = np.random.default_rng(seed)
    size = int(rng.choice([40, 200]))
    events = int(2 * rng.integers(0.3 * size, 0.45 * size) + 1)
    data, share = two_groups(events, size, 30, 300), by_hand(events, size)
    table = la.associate(data, ["arm", "y"], weights="n", percent="row")
    pairs = la.cooccur(data, ["arm", "y"], weights="n").test()
    assert f"{events} ({share})" in str(la.compare(data, "y", by="arm", event="yes", weights="n"))
    assert f"{share} of arm “A” have y “yes”" in str(table.test())
    assert f"{share} ({events} of {size})" in str(la.discover(data, "y=yes", weights="n", rng=1))
    statements = report_of(pairs).findings[2].statements
    assert any(f"{share} of the cases with “A” list “yes”" in one.subject for one in statements)


@pytest.mark.parametrize(
    ("write", "arguments", "text"),
    [
        (numbers.format_value, (2.675, 2), "2.68"),
        (numbers.format_value, (-0.125, 2), "-0.13"),
        (numbers.format_value, (1.125,), "1.13"),
        (numbers.format_value, (99.95,), "100.0"),
        (numbers.format_value, (1e30, 0), f"{10**30:,}"),
        (numbers.format_digits, (-0.0, 3), "0"),
        (numbers.format_expected, (2.25,), "2.3"),
        (numbers.format_expected, (0.125,), "0.13"),
        (numbers.format_ratio, (1.005,), "1.01"),
        (numbers.format_ratio, (9.995,), "10.0"),
        (numbers.format_points, (0.175 - 0.3,), "−13"),
        (numbers.format_points, (-0.0,), "0"),
        (numbers.format_share, (sum([0.1] * 7) / 0.7000000000000001,), "100%"),
        (numbers.format_share, (0.9996, 1), ">99.9%"),
        (numbers.format_rare_share, (1 / 16,), "6.3%"),
        (numbers.format_rare_share, (0.0996,), "10%"),
        (numbers.format_p, (0.125,), "0.13"),
        (numbers.format_p, (0.010004,), "0.010004"),
        (numbers.format_table_p, (0.0625,), "0.063"),
        (numbers.format_table_p, (np.nan,), "-"),
        (numbers.sheet_p_format, (0.0503, "0E+0"), "[<0.001]0E+0;0.0000"),
        (numbers.seen_and_expected, (30, 12.5), "seen 30 times where 13 were expected"),
    ],
)
def test_halves_go_away_from_zero_and_zero_has_no_sign(write, arguments, text):
    assert write(*arguments) == text


@pytest.mark.parametrize(
    ("write", "values", "texts"),
    [
        (numbers.format_share, [0, 0.004, 0.007, 0.996, 1], "0% <1% 1% >99% 100%"),
        (numbers.format_rare_share, [0.0997, 0.094, 0.00997], "10% 9.4% 1.0%"),
        (numbers.format_p, [0.0504, 0.0496, 0.0, 1.0], "0.0504 0.05 <1e-300 1"),
        (numbers.format_table_p, [2e-4, 0.0503, 0.05, 0.48, 1], "<0.001 0.0503 0.050 0.48 >0.99"),
        (numbers.format_ratio, [0, 0.0042, 1.607, 25.31, np.inf], "0 0.0042 1.61 25.3 ∞"),
        (numbers.format_points, [-0.002, 0.153], "−0.2 15"),
        (lambda value: numbers.format_value(value, 2), [-0.001, -np.inf, np.nan], "0.00 -inf -"),
    ],
)
def test_rounding_never_changes_what_a_figure_says(write, values, texts):
    assert list(map(write, values)) == texts.split()


def test_a_workbook_holds_a_tiny_share_and_does_not_show_it_as_none(tmp_path):
    data = two_groups(1, 400, 30, 300)
    la.compare(data, "y", by="arm", event="yes", weights="n").save(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx")["Table 1"]
    formats = [cell.number_format for row in sheet for cell in row if cell.value == 1 / 400]
    assert formats == ['"<1%"']


DAYS = [date(2020, 1, 1) + timedelta(days) for days in (0, 9, 10, 30)]
MOMENTS = [datetime(2020, 1, day, 12) for day in (1, 9, 10, 30)]


@pytest.mark.parametrize(
    ("values", "spec", "printed"),
    [
        ([50, 55, 60], [40, 51.1, 58.28, 70], "40 to 51.1|>51.1 to 58.28|>58.28 to 70"),
        ([-3, 0, 3], [-np.inf, -1, 1, np.inf], "≤-1|>-1 to 1|>1"),
        ([20, 25, 30], "from:25,30", "<25|25 to <30|≥30"),
        (
            DAYS,
            ["-inf", "2020-01-10", "2020-01-11", "2020-01-20", "inf"],
            "≤2020-01-10|2020-01-11|2020-01-12 to 2020-01-20|≥2020-01-21",
        ),
        (
            MOMENTS,
            ["2020-01-01", "2020-01-10", "inf"],
            "2020-01-01 00:00 to 2020-01-10 00:00|after 2020-01-10 00:00",
        ),
    ],
)
def test_a_bin_in_words_says_which_side_has_each_edge(values, spec, printed):
    bins = la.tabulate({"x": values, "y": range(len(values))}, bins={"x": spec}).bins["x"]
    assert "|".join(bins.printed.values()) == printed


@pytest.fixture(scope="module")
def measured():
    rng = np.random.default_rng(1)
    x = rng.uniform(0, 10, 400)
    y = np.where(rng.random(400) < np.where((x > 2.5) & (x <= 5), 0.9, 0.2), "yes", "no")
    return {"x": x, "y": y.tolist(), "z": rng.choice(["u", "v"], 400).tolist()}


ANALYSES = {
    "associate": lambda data: la.associate(data, ["x", "y"], bins=EDGES).test(rng=1),
    "given": lambda data: la.associate(data, ["z", "y"], given="x", bins=EDGES).test(rng=1),
    "compare": lambda data: la.compare(data, "y", by="x", event="yes", bins=EDGES),
    "screen": lambda data: la.screen(data, ["x", "y"], bins=EDGES, rng=1),
    "cooccur": lambda data: la.cooccur(data, ["x", "y"], bins=EDGES).test(),
}


@pytest.mark.filterwarnings("ignore:.*allowed for only as")
@pytest.mark.parametrize("name", ANALYSES)
def test_bins_are_printed_in_words_and_saved_by_name(name, measured, tmp_path):
    result = ANALYSES[name](measured)
    for ending in ("md", "csv", "json"):
        result.save(tmp_path / f"r.{ending}")
    printed = [str(result), result._repr_html_(), str(la.load(tmp_path / "r.json"))]
    printed.append((tmp_path / "r.md").read_text("utf-8").replace("\\", ""))
    if name != "screen":
        printed.append(
            " ".join(" ".join(t.get_text().split()) for t in result.plot().findobj(Text))
        )
    for text in printed:
        assert ">2.5 to 5" in html.unescape(text)
        assert not INTERVAL.search(text)
    for ending in ("csv", "json"):
        saved = (tmp_path / f"r.{ending}").read_text("utf-8")
        assert "(2.5,5]" in saved
        assert ">2.5" not in saved


def test_a_bin_is_named_with_its_column_in_subgroups_and_targets(measured):
    subgroups = la.associate(measured, ["x", "y"], bins=EDGES).subgroups(measured, "z")
    assert "x >2.5 to 5 + y yes" in str(subgroups)
    patterns = la.discover(measured, "x=(2.5,5]", bins=EDGES, rng=1)
    assert "Where x = >2.5 to 5 is" in str(patterns)


def test_a_label_that_only_looks_like_a_bin_is_left_alone():
    data = {**two_groups(1, 8, 6, 10), "arm": ["(1,2]", "(1,2]", "(2,3]", "(2,3]"]}
    assert "(1,2]" in str(la.associate(data, ["arm", "y"], weights="n"))
    assert "(1,2]" in str(la.compare(data, "y", by="arm", weights="n"))


def test_zebu_prints_its_own_labels(measured):
    result = la.zebu.lassie(measured, ["x", "y"], continuous="x", breaks=[0, 2.5, 5, 10])
    assert "(2.5,5]" in str(result)
    assert "(2.5,5]" in [text.get_text() for text in result.plot().findobj(Text)]
