"""Tick-all-that-apply questions in a comparison, against counts made by hand and SciPy."""

import json

import numpy as np
import polars as pl
import pytest
from outputs import one_line, printed, repeat_arguments
from scipy import stats

import localassoc as la

PETS = ("Cat", "Dog", "Fish")
# Town, the pets that were ticked, and how many people did so.
PEOPLE = [
    ("A", ("Cat",), 14),
    ("A", ("Cat", "Dog"), 9),
    ("A", ("Dog", "Fish"), 2),
    ("A", (), 5),
    ("B", ("Cat",), 3),
    ("B", ("Dog",), 12),
    ("B", ("Cat", "Dog", "Fish"), 4),
    ("B", ("Fish",), 1),
    ("B", (), 10),
]
ROWS = [(town, pets) for town, pets, times in PEOPLE for _ in range(times)]
TOWN = {"town": [town for town, _ in ROWS]}
TICKS, RESPONDENTS, EVERYONE = [[23, 7], [11, 16], [2, 5]], [25, 20], [30, 30]


def boxes(name="Pets - {}", tick=None, no=None):
    ticks = {pet: [(tick or pet) if pet in ticked else no for _, ticked in ROWS] for pet in PETS}
    return TOWN | {name.format(pet): column for pet, column in ticks.items()}


def listed(separator=";", names=None):
    texts = (separator.join((names or {}).get(pet, pet) for pet in ticked) for _, ticked in ROWS)
    return TOWN | {"Pets": [text or None for text in texts]}


def figures(result):
    frame = result.to_frame()
    return (
        list(dict.fromkeys(frame["level"])),
        np.reshape(frame["count"].to_list(), (-1, 2)).tolist(),
        frame["total"].to_list()[:2],
    )


@pytest.mark.parametrize(
    "data", [boxes(), boxes("Pets_{}", 1.0), boxes("Pets: {}", "x"), listed(), listed(", ")]
)
@pytest.mark.parametrize("in_file", [False, True])
def test_each_option_is_counted_and_tested_among_the_respondents(data, in_file, tmp_path):
    if in_file:
        pl.DataFrame(data).write_csv(data := tmp_path / "pets.csv")
    result = la.compare(data, "Pets", "town", adjust="BH")
    assert figures(result) == (list(PETS), TICKS, RESPONDENTS)
    fisher = [
        stats.fisher_exact([ticked, np.subtract(RESPONDENTS, ticked)]).pvalue for ticked in TICKS
    ]
    adjusted = stats.false_discovery_control(fisher)
    assert result.tests["option"].to_list() == list(PETS)
    assert result.tests["pvalue"].to_list() == pytest.approx(fisher)
    assert result.tests["pvalue_adjusted"].to_list() == pytest.approx(adjusted)
    assert result.to_frame()["pvalue_adjusted"].to_list() == pytest.approx(np.repeat(adjusted, 2))
    text = one_line(result)
    assert "can add to more than 100%" in text
    assert "leaves out 15 cases that left it blank" in text
    assert "merely because another does" in text
    assert "even if the question was skipped" not in text


@pytest.mark.parametrize(
    ("no", "base", "totals"),
    [(None, "all", EVERYONE), (0, "answered", EVERYONE), (0, "ticked", RESPONDENTS)],
)
def test_those_who_ticked_nothing_are_in_the_base_if_they_said_no_or_on_request(no, base, totals):
    result = la.compare(boxes("Pets___{}", 1, no), "Pets", "town", tick_boxes=base)
    assert figures(result) == (list(PETS), TICKS, totals)


def test_two_options_are_two_tests_and_not_one_mirrored():
    result = la.compare(boxes(), "Pets", "town", exclude="Pets - Fish", adjust="bonferroni")
    assert figures(result) == (["Cat", "Dog"], TICKS[:2], RESPONDENTS)
    frame = result.to_frame()
    assert frame["pvalue_adjusted"].to_list() == pytest.approx((2 * frame["pvalue"]).to_list())
    assert frame["letters"].to_list() == ["B", "", "", "A"]


@pytest.mark.parametrize("seed", range(3))
def test_three_groups_with_weights_and_a_condition_match_a_count_of_the_rows(seed):
    rng = np.random.default_rng(seed)
    group, times, keep = rng.integers(3, size=60), rng.integers(1, 4, 60), rng.random(60) < 0.8
    ticks = rng.random((4, 60)) < 0.15 + 0.2 * group
    data = {f"q_{at}": [1 if one else None for one in ticked] for at, ticked in enumerate(ticks)}
    data |= {"group": group, "count": times, "keep": keep.astype(int)}
    result = la.compare(data, "q", "group", weights="count", where="keep = 1", adjust="holm")
    counts = np.array(
        [np.bincount(group, times * keep * ticked) for ticked in (*ticks, ticks.any(0))]
    )
    frame, bases = result.to_frame(), counts[-1]
    assert frame["count"].to_list() == counts[:-1].ravel().tolist()
    assert frame["total"].to_list() == np.tile(bases, 4).tolist()
    for row in frame.iter_rows(named=True):
        a, m, c = row["count"], row["total"], counts[int(row["level"])].sum() - row["count"]
        table = [[a, m - a], [c, bases.sum() - m - c]]
        assert row["pvalue"] == pytest.approx(stats.fisher_exact(table).pvalue)
    tests = result.tests
    assert tests["pvalue_adjusted"].min() == pytest.approx(min(1, 4 * tests["pvalue"].min()))


@pytest.mark.parametrize("data", [boxes(), listed()])
def test_levels_merge_order_and_drop_options(data):
    merged = la.compare(data, "Pets", "town", levels={"Pets": {"Cat": "Furry", "Dog": "Furry"}})
    assert figures(merged) == (["Furry", "Fish"], [[25, 19], [2, 5]], RESPONDENTS)
    dropped = la.compare(data, "Pets", "town", levels={"Pets": [{"Fish": None}, "Dog", "Cat"]})
    assert figures(dropped) == (["Dog", "Cat"], TICKS[1::-1], [25, 19])


def test_a_comma_inside_an_answer_does_not_split_it():
    names = {"Dog": "Dog, large or small", "Fish": "Fish (koi, Carp)"}
    result = la.compare(listed(", ", names), "Pets", "town")
    assert figures(result) == (["Cat", *names.values()], TICKS, RESPONDENTS)


def test_a_codebook_names_a_question_and_its_options(tmp_path):
    book = tmp_path / "book.toml"
    book.write_text('[columns.Cat]\ntitle = "A cat"\n[tick_boxes]\nPets = ["Cat", "Dog", "Fish"]')
    result = la.compare(boxes("{}", "Yes", "No"), "Pets", "town", codebook=book)
    assert figures(result) == (["A cat", "Dog", "Fish"], TICKS, EVERYONE)
    with pytest.raises(la.InputError, match=r"'Cat' is not a tick box.*levels"):
        la.compare(boxes("{}", 1, 2), "Pets", "town", codebook=book)
    levels = {pet: {2: 0} for pet in PETS}
    result = la.compare(boxes("{}", 1, 2), "Pets", "town", codebook=book, levels=levels)
    assert figures(result)[1] == TICKS


def test_as_groups_or_with_an_event_each_option_is_a_column_of_two_levels():
    frame = la.compare(boxes(), "town", "Pets").to_frame().filter(by="Pets: Cat")
    assert frame["group"].to_list() == ["not ticked", "ticked"] * 2
    assert frame["count"].to_list() == [2, 23, 13, 7]
    frame = la.compare(boxes(), "Pets", "town", event="ticked").to_frame()
    ratios = frame.filter(level="ticked", group="B")["risk_ratio"].to_list()
    assert ratios == pytest.approx([(b / 20) / (a / 25) for a, b in TICKS])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outcomes": "town", "by": "half", "given": "Pets"}, "do not make strata"),
        ({"outcomes": "Pets", "by": "Pets - Cat"}, "is a box of the question"),
        ({"outcomes": "Pets", "by": "town", "event": "Cat"}, "event='ticked'"),
        ({"outcomes": "town", "by": "Pets", "event": "A", "reference": "Cat"}, "its reference"),
        ({"outcomes": "Pest", "by": "town"}, "'Pets'"),
        ({"outcomes": "Pets", "by": "town", "tick_boxes": "some"}, "answered"),
        ({"outcomes": "Pets", "by": "town", "where": "Pets - Cat = Dog"}, "No row"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, message):
    with pytest.raises(la.InputError, match=message):
        la.compare(boxes() | {"half": [0, 1] * 30}, **arguments)


def test_a_condition_on_listed_answers_is_warned_of():
    with pytest.warns(la.LocalassocWarning, match="whole text of 'Pets'"):
        la.compare(listed(), "Pets", "town", where="Pets != Cat")


@pytest.mark.parametrize("engine", ["duckdb", pytest.param("spark", marks=pytest.mark.spark)])
@pytest.mark.parametrize("data", [boxes(), listed()], ids=["boxes", "listed"])
def test_an_engine_gives_the_same(data, engine, store, monkeypatch):
    frame = pl.DataFrame(data)
    compared, screened = la.compare(frame, "Pets", "town", rng=1), la.screen(frame, rng=1)
    monkeypatch.setattr("localassoc._data.count.opening.FIRST_ROWS", 20)
    rows = store(frame, engine)
    result = la.compare(rows, "Pets", "town", rng=1)
    assert figures(result) == (list(PETS), TICKS, RESPONDENTS)
    assert str(result) == str(compared)
    assert str(la.screen(rows, rng=1)) == str(screened)


@pytest.mark.parametrize("groups", [2, 3])
def test_under_a_design_each_option_is_tested_as_a_column_of_its_own(groups, tmp_path):
    rng = np.random.default_rng(1)
    group, weight = rng.integers(groups, size=300), rng.uniform(0.5, 3, 300)
    ticks = rng.random((2, 300)) < [0.15 + 0.35 * group, 0.4 + 0 * group]
    data = {"group": group, "weight": weight, "site": np.arange(300) % 30}
    design, base = la.Design(weights="weight", clusters="site"), ticks.any(axis=0)
    blanks = {f"q_{at}": np.where(ticked, 1, np.nan) for at, ticked in enumerate(ticks)}
    result = la.compare(data | blanks, "q", "group", design=design, adjust="bonferroni")
    columns = {f"c{at}": np.where(base, ticked, np.nan) for at, ticked in enumerate(ticks)}
    alone = la.compare(data | columns, list(columns), "group", design=design, adjust="none")
    frame, expected = result.to_frame(), alone.to_frame().filter(level="1")
    shares = [
        np.bincount(group, weight * ticked) / np.bincount(group, weight * base) for ticked in ticks
    ]
    assert frame["share"].to_list() == pytest.approx(np.ravel(shares))
    for name in ("count", "share_se", "share_low", "local", "pvalue"):
        assert frame[name].to_list() == pytest.approx(expected[name].to_list())
    cells = np.minimum((2 if groups == 2 else 6) * frame["pvalue"].to_numpy(), 1)
    assert frame["pvalue_adjusted"].to_list() == pytest.approx(cells)
    options = np.minimum(2 * alone.tests["pvalue"].to_numpy(), 1)
    assert result.tests["pvalue_adjusted"].to_list() == pytest.approx(options)
    assert "A" in frame["letters"][groups - 1]
    result.save(tmp_path / "saved.json")
    assert str(la.load(tmp_path / "saved.json")) == str(result)


def test_it_is_saved_in_every_format_loaded_and_repeated(tmp_path):
    pl.DataFrame(boxes() | {"third": ["x", "y", "z"] * 20}).write_csv(path := tmp_path / "pets.csv")
    options = {"tick_boxes": "all", "levels": {"Pets": {"Cat": "<Cats>"}}, "rng": 1}
    result = la.compare(path, "Pets", ["town", "third"], **options)
    for ending in ("json", "html", "md", "tex", "docx", "xlsx", "csv"):
        result.save(tmp_path / f"saved.{ending}")
    assert str(la.load(tmp_path / "saved.json")) == str(result)
    assert "&lt;Cats&gt;" in (tmp_path / "saved.html").read_text()
    again = printed(*repeat_arguments(result), "--format", "json")
    assert json.loads(again)["tables"] == result.to_dict()["tables"]
    document = result.to_dict()
    document["tables"][0]["options"].pop()
    (tmp_path / "cut.json").write_text(json.dumps(document))
    with pytest.raises(la.InputError, match="an option has no tests"):
        la.load(tmp_path / "cut.json")
