"""A screen's structure, its direct links, and how it says them."""

import json
import re
import zipfile

import duckdb
import numpy as np
import polars as pl
import pytest
import screen_calibration as study
from outputs import one_line
from plots.extents import drawn_texts, faults
from reference import DATA, EXAMPLES
from scipy import stats
from study import shares

import localassoc as la
from localassoc._analyses.screen import links as linking
from localassoc._analyses.screen.sentences import short_names
from localassoc._data.count import opening

N = 2000
ADDONS = ["security", "backup", "tv"]


def linked(result):
    return {" ".join(sorted(pair)) for pair in result.links.select("first", "second").rows()}


def explained(result):
    rows = result.to_frame().drop_nulls("explained_by").select("first", "second", "explained_by")
    return {" ".join(sorted(pair)): column for *pair, column in rows.rows()}


def noisy(rng, source, share=0.7):
    return np.where(rng.random(len(source)) < share, source, rng.permutation(source))


@pytest.fixture(scope="module")
def customers():
    """Add-ons need internet. Churn depends on the contract, which `paper` follows."""
    rng = np.random.default_rng(1)
    internet, contract = rng.choice(["DSL", "Fibre", "No"], N), rng.choice(["month", "year"], N)
    addons = {name: rng.choice(["Yes", "No"], N) for name in ADDONS}
    addons["tv"] = noisy(rng, addons["backup"], 0.3)
    return pl.DataFrame(
        {
            "internet": internet,
            **{name: np.where(internet == "No", "No internet", x) for name, x in addons.items()},
            "contract": contract,
            "paper": noisy(rng, contract),
            "churn": np.where(rng.random(N) < np.where(contract == "month", 0.45, 0.05), "y", "n"),
        }
    )


LINKS = {"contract paper", "churn contract", "backup tv"}


def test_a_shared_level_is_said_once_and_the_links_follow(customers):
    result = la.screen(customers, rng=1)
    assert result.shared == [[("internet", "No"), *((name, "No internet") for name in ADDONS)]]
    assert linked(result) == LINKS
    assert explained(result)["churn paper"] == "contract"
    assert explained(result)["backup security"] == "internet"
    assert one_line(result).count("have “No” in internet; “No internet” in") == 1
    assert result.links.columns == ["first", "second", "effect", "pvalue_adjusted"]
    assert result.links["effect"].is_sorted(descending=True)
    monthly, rest = (
        round(100 * (customers.filter(contract=term)["churn"] == "y").mean())
        for term in ("month", "year")
    )
    said = f"where contract is “month”, {monthly}% have churn “y”, against {rest}% of the rest"
    assert said in one_line(result)


@pytest.mark.parametrize("design", [None, la.Design(weights="weight")])
def test_a_link_has_the_figures_of_the_cases_without_the_shared_level(customers, design):
    if design:
        customers = customers.with_columns(weight=np.random.default_rng(1).uniform(1, 4, N))
    result = la.screen(customers, adjust="none", design=design, rng=1)
    alone = la.screen(customers, ["backup", "tv"], where="internet != No", design=design, rng=1)
    expected = alone.to_frame().select("effect_corrected", "pvalue").row(0)
    link = result.links.filter(first="backup", second="tv").row(0)[2:]
    assert link == pytest.approx(expected, rel=0.01 if design else 1e-9, abs=1e-20)


def test_a_headline_names_the_cases_that_its_shares_leave_out():
    cells = {
        ("none", "no internet", "n"): 400,
        **{(net, "no", churn): 100 for net in ("DSL", "fibre") for churn in "yn"},
        **{(net, "yes", "y"): 20 for net in ("DSL", "fibre")},
        **{(net, "yes", "n"): 180 for net in ("DSL", "fibre")},
    }
    rows = [cell for cell, count in cells.items() for _ in range(count)]
    result = la.screen(pl.DataFrame(rows, ["net", "backup", "churn"], orient="row"), rng=1)
    # Of all the rest it is 5%.
    said = "against 10% of the rest, leaving out cases where backup is “no internet”"
    assert said in one_line(result)


@pytest.mark.parametrize(
    ("deaths", "heading"),
    [
        # Treatment lowers both risks by 10 points, yet more of the treated die.
        ((15, 170, 425, 90), "(Simpson's paradox):"),
        ((30, 170, 510, 90), "Explained by another column:"),
    ],
)
def test_a_pair_that_a_column_reverses_is_not_called_explained(deaths, heading):
    groups = [("n", "y", 150), ("n", "n", 850), ("y", "y", 850), ("y", "n", 150)]
    rows = [
        (severe, treated, "y" if case < dead else "n")
        for (severe, treated, size), dead in zip(groups, deaths, strict=True)
        for case in range(size)
    ]
    result = la.screen(pl.DataFrame(rows, ["severe", "treated", "dead"], orient="row"), rng=1)
    assert f"{heading} treated × dead (by severe)" in one_line(result)


def test_a_target_has_its_own_links_and_its_level_leads(customers):
    result = la.screen(customers, target="churn=n", rng=1)
    assert (linked(result), explained(result)) == ({"churn contract"}, {"churn paper": "contract"})
    assert re.search(r"where contract is “year”, 9\d% have churn “n”", one_line(result))
    assert la.screen(customers, target="tv", rng=1).shared[0][0] == ("tv", "No internet")


def test_streamed_and_lazy_rows_give_the_same(customers, tmp_path, monkeypatch):
    gaps = customers.with_columns(paper=pl.when(pl.int_range(N) % 9 > 0).then("paper"))
    gaps.write_parquet(path := tmp_path / "rows.parquet")
    held = la.screen(gaps, rng=1)
    assert explained(held)["churn paper"] == "contract"
    monkeypatch.setattr(opening, "MOST_HELD", 3000)
    monkeypatch.setattr(opening, "FIRST_ROWS", 300)
    monkeypatch.setattr(linking, "_PASS_CELLS", 30)
    for data in (path, duckdb.read_parquet(str(path))):
        assert la.screen(data, rng=1).to_dict()["network"] == held.to_dict()["network"]


@pytest.mark.parametrize("missing", ["drop", "level"])
def test_skipped_questions_are_structure_even_with_other_gaps(missing):
    rng = np.random.default_rng(2)
    smokes = rng.choice(["never", "quit", "yes"], N)
    data = {"smokes": smokes}
    for name in ("brand", "when", "where"):
        asked = (smokes == "yes") & (rng.random(N) < 0.9)
        data[name] = np.where(asked, rng.choice(["a", "b"], N), None).tolist()
    result = la.screen(data, missing=missing, rng=1)
    skipped = f"wherever smokes is “never” or “quit” ({(smokes != 'yes').sum():,} cases)"
    assert f"brand, when and where are blank {skipped}" in one_line(result)
    assert (linked(result), result.shared) == (set(), [])


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
def test_a_filter_of_tick_boxes_is_structure():
    result = la.screen(EXAMPLES / "library.csv", rng=1)
    assert "Q3, Q5, Q6 and wt are blank wherever Finished is “False” (34 cases)" in one_line(result)
    assert not any("Finished" in pair for pair in linked(result))
    assert "where Q5 is “18-34”, 50% ticked “Study space”, against 12% of the rest" in one_line(
        result
    )


def test_chance_makes_no_structure():
    rng = np.random.default_rng(1)
    data = {f"x{at}": rng.choice(list("abcdefgh"), 40).tolist() for at in range(12)}
    data["mostly blank"] = np.where(rng.random(40) < 0.3, rng.choice(["a", "b"], 40), None).tolist()
    assert "structure" not in one_line(la.screen(data, rng=1))


def test_copies_and_dates_give_each_finding_once():
    rng = np.random.default_rng(1)
    minutes, arm = rng.integers(0, 40_000, N), rng.choice(["a", "b", "c"], N)
    start = np.datetime64("2024-01-01", "ms") + minutes.astype("timedelta64[m]")
    data = {
        "start": start,
        "end": start + rng.integers(1, 2000, N).astype("timedelta64[m]"),
        "late": noisy(rng, minutes > 20_000, 0.4),
        "arm": arm,
        "code": np.char.upper(arm).astype(object) + "1",
        "placebo": arm == "a",
        "cured": noisy(rng, arm == "a", 0.4),
    }
    result = la.screen(data, adjust="holm", rng=1)
    assert linked(result) == {"late start", "cured placebo"}
    assert "start and end nearly determine each other" in one_line(result)
    assert "code determines" not in one_line(result)
    # A column that gives the target away must not explain the target's links.
    of_target = la.screen(data, ["arm", "code", "cured"], target="placebo", rng=1)
    assert linked(of_target) == {"cured placebo"}


def test_explained_pairs_do_not_lower_the_bar_for_links(customers):
    result = la.screen(customers, ["contract", "paper", "churn", "security"], rng=1)
    frame = result.to_frame()
    adjusted = stats.false_discovery_control(
        np.where(frame["explained_by"].is_null(), frame["pvalue"], 1)
    )
    assert result.links["pvalue_adjusted"].to_list() == pytest.approx(adjusted[:2], abs=0)


def test_what_is_left_is_g_squared_alone_and_near_mantel_haenszels_within_strata():
    cube = np.array([[[300, 110], [190, 200]], [[120, 190], [130, 480]]], dtype=float)
    pair = cube.sum(axis=2)
    alone = linking.unexplained(pair[None], pair.sum(1)[None, :, None], pair.sum(0)[None, :, None])
    g2 = stats.chi2_contingency(pair, correction=False, lambda_=0).statistic
    assert np.ravel(alone) == pytest.approx([g2, 1])
    rows, columns, n = cube.sum(axis=1), cube.sum(axis=0), cube.sum(axis=(0, 1))
    variance = (rows.prod(axis=0) * columns.prod(axis=0) / (n**2 * (n - 1))).sum()
    mantel_haenszel = (cube[0, 0] - rows[0] * columns[0] / n).sum() ** 2 / variance
    left, _ = linking.unexplained(pair[None], rows[None], columns[None])
    assert left[0] == pytest.approx(mantel_haenszel, rel=0.02)


def test_the_links_of_a_tree_are_found():
    figures = shares(study.direct_links, 8, "Tree", 3000)
    assert figures["Direct links that are true"] >= 0.95
    assert figures["True links kept"] >= 0.95


def test_the_items_of_a_scale_are_one_headline():
    rng = np.random.default_rng(1)
    data = {f"q{at}": x for at, x in enumerate(study.items(rng, "even", N, 8, 0.5))}
    data["sex"] = rng.integers(2, size=N)
    result = la.screen(data | {"job": noisy(rng, data["sex"], 0.15)}, rng=1)
    assert "1. q0, q1, q2, q3, q4, q5, q6 and q7 go together" in one_line(result)
    assert "2. sex × job" in one_line(result)


def test_long_questions_get_short_names_that_differ():
    stem = "Thinking about your most recent visit, how satisfied were you with the"
    alike = [f"{'word ' * 12}{middle} {'word ' * 12}x - item" for middle in "ab"]
    columns = [f"{stem} staff?", f"{stem} parking?", "Q7", "age", *alike]
    titles = {"Q7": "How did you first hear about us? Please choose the one that applies best"}
    assert list(short_names(columns, titles).values()) == [
        "…visit, how satisfied were you with the staff?",
        "…visit, how satisfied were you with the parking?",
        "Q7 How did you first hear about us?",
        "age",
        *alike,
    ]


def test_every_output_has_the_links_and_documents_have_no_code(customers, tmp_path):
    result = la.screen(customers.rename({"paper": "<b>&"}), rng=1)
    for ending in ("json", "md", "tex", "docx", "html"):
        result.save(tmp_path / f"screen.{ending}")
    loaded = la.load(tmp_path / "screen.json")
    assert (str(loaded), loaded.shared) == (str(result), result.shared)
    assert loaded.links.equals(result.links)
    word = zipfile.ZipFile(tmp_path / "screen.docx").read("word/document.xml").decode()
    markdown, latex, page = ((tmp_path / f"screen.{x}").read_text() for x in ("md", "tex", "html"))
    for output in (word, markdown, latex, page, result._repr_html_()):
        assert "of the rest" in output
        assert "They count once" in output
    assert not re.search(r" --\w|\w\(\)", markdown)
    assert "<b>&" not in page + result._repr_html_().replace("<b><bdi>", "")
    order = ["of the rest", "Network of direct links", "They count once", "All the pairs"]
    assert sorted(order, key=page.index) == order


def test_a_screen_without_links_says_why(customers, tmp_path):
    with pytest.raises(la.InputError, match="earlier release"):
        la.load(DATA / "saved-v1" / "screen_pairs.json").plot("network")
    with pytest.raises(la.InputError, match="of triples"):
        _ = la.screen(la.datasets.xor(), order=3, rng=1).links
    saved = la.screen(customers, rng=1).to_dict()
    saved["network"]["links"][0]["group"][0] = "unknown"
    (path := tmp_path / "screen.json").write_text(json.dumps(saved))
    with pytest.raises(la.InputError, match="links are not of its columns"):
        la.load(path)
    quiet = la.screen(customers, ["security", "contract"], rng=1)
    assert quiet.links.is_empty()
    assert faults(quiet.plot("network")) == []


def test_the_network_of_forty_long_names_is_legible():
    rng = np.random.default_rng(1)
    columns = [x for _ in range(2) for x in study.tree(rng, 1000)[0].values()]
    wording = "Item {}: how far do you agree that the service was worth what it cost you?"
    result = la.screen({wording.format(at): x for at, x in enumerate(columns)}, rng=1)
    figure = result.plot("network")
    names = [name for name in drawn_texts(figure) if name.get_text().startswith("Item")]
    assert (len(names), faults(figure)) == (40, [])
    assert min(name.get_fontsize() for name in names) >= 7
    assert max(figure.get_size_inches()) < 10
    assert sum(len(line.get_xdata()) == 60 for line in figure.axes[0].lines) == len(result.links)
