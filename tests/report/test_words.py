"""The findings, the methods paragraph and the notebook table say what is true."""

import html
import re

import numpy as np
import pytest
from plots.cases import NAMES, case, counted, example, random, screened
from reference import EXAMPLES

import localassoc as la
from localassoc._analyses.adjustments import ADJUSTMENTS
from localassoc._analyses.associate import sentences
from localassoc._analyses.screen.presentation import screen_methods
from localassoc._core.references import cited_in
from localassoc._output.numbers import seen_and_expected
from localassoc._stats.measures import MEASURES

QUICK = {"n_resamples": 999, "rng": 5}
THREE_PAIRS = [["Starter", "Main"], ["Main", "Dessert"], ["Starter", "Dessert"]]
TRIAL = EXAMPLES / "trial.csv"

pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")


def methods(result):
    """The paragraph, once it is known that each citation has its reference."""
    text = sentences.methods(result._findings)
    citations = set(re.findall(r"([A-Z]\w+)(?: and \w+| et al\.)?, (\d{4})[);]", text))
    listed = {(entry.split()[0], re.search(r"\d{4}", entry)[0]) for entry in cited_in(text)}
    assert citations == listed
    return text


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


@pytest.mark.parametrize(
    ("count", "expected", "words"),
    [
        (94, 46.12, "seen 94 times where 46 were expected"),
        (46, 46.12, "seen 46 times where 46.1 were expected"),
        (0, 6.25, "never seen where 6.3 were expected"),
        (1, 0.0123, "seen once where 0.012 was expected"),
        (12345, 2000.4, "seen 12,345 times where 2,000 were expected"),
    ],
)
def test_counts_in_words(count, expected, words):
    assert seen_and_expected(count, expected) == words


def test_only_significant_cells_are_findings():
    found = case("hair_eye")._findings
    more, less = sentences.statements(found)
    assert "9 combinations of Hair and Eye were seen significantly" in sentences.verdict(found)
    assert more.statements[0].subject.startswith("74% of Hair “Blond” have Eye “Blue”, against 26%")
    assert (len(more.statements), more.more, len(less.statements), less.more) == (3, 0, 5, 1)


def test_no_finding_is_not_called_independence():
    found = case("independent")._findings
    assert sentences.statements(found) == []
    assert "does not show that there is no association" in sentences.verdict(found)
    assert "No test was run" in sentences.verdict(case("untested")._findings)


def test_lift_is_judged_against_one():
    (more,) = sentences.statements(case("huge")._findings)
    (less,) = sentences.statements(case("huge").test("exact", alternative="less")._findings)
    assert "lift 1.006" in more.statements[0].figures
    assert "lift 0.994" in less.statements[0].figures


def test_every_measure_and_adjustment_is_described_and_cited():
    assert len({methods(example("arthritis", measure=name)) for name in MEASURES}) == len(MEASURES)
    rates = {"none": "not adjusted"} | dict.fromkeys(
        ["BH", "fdr", "BY", "discrete"], "false discovery rate"
    )
    for adjust in ADJUSTMENTS:
        text = methods(example("arthritis").test(adjust=adjust, **QUICK))
        assert rates.get(adjust, "family-wise error rate over") in text


@pytest.mark.parametrize(
    ("make", "said", "unsaid"),
    [
        (lambda: case("untested"), ["were not tested"], ["p-value"]),
        (lambda: case("fractional"), ["weights that summed to 1"], [" in 1 case"]),
        (
            lambda: example("hair_eye").test(**QUICK),
            ["592 cases", "Fisher's exact", "999 random tables (seed 5)", "generalised Fisher"],
            ["bootstrap", "stratum"],
        ),
        (lambda: example("hair_eye").test("exact"), ["Fisher"], ["as a whole", "ermutation"]),
        (
            lambda: example("hair_eye", measure="pmi").test(
                "permutation", alternative="less", **QUICK
            ),
            ["deficit of cases came from permutation", "upper tail"],
            ["Fisher"],
        ),
        (
            lambda: example("hair_eye").test("asymptotic"),
            ["normal approximation", "Pearson's X²"],
            ["exact", "seed"],
        ),
        (lambda: example("hair_eye").test("permutation", **QUICK), ["twice the smaller"], []),
        (lambda: case("three_way"), ["mutually", "exact distribution"], ["Fisher's exact"]),
        (
            lambda: case("stratified"),
            ["given Dept", "in its stratum", "same direction"],
            ["Observed"],
        ),
        (lambda: case("pooled"), ["summed over the strata", "two-sided exact"], ["Fisher"]),
        (lambda: case("pooled").test("asymptotic"), ["Cochran-Mantel-Haenszel"], ["Pearson's X²"]),
        (
            lambda: example("restaurant").test(groups=[["Main", "Dessert"]], **QUICK),
            ["mutually independent", "tested was that Starter and (Main, Dessert) are"],
            [],
        ),
        (
            lambda: example("restaurant", margins=THREE_PAIRS).test("bootstrap", **QUICK),
            ["iterative proportional", "parametric bootstrap", "refitted"],
            ["ermutation", "exact"],
        ),
        (lambda: case("structural"), ["4 structural zeros", "12 cells", "left out"], ["exact"]),
        (lambda: case("sparse"), ["at least 3 cases", "counted as p = 1"], ["as a whole"]),
        (lambda: case("hair_eye"), ["95% equal-tailed credible", "2 cases", "widened"], []),
        (
            lambda: case("untested").intervals(prior=np.ones((2, 3)), level=0.9, **QUICK),
            ["90%", "6 earlier cases"],
            ["widened"],
        ),
        (lambda: case("untested").intervals("bootstrap", **QUICK), ["percentile"], ["prior"]),
        (lambda: case("subgroups"), ["above 0.05", "exploratory", "differed by Starter"], []),
        (
            lambda: la.associate(TRIAL, [1, 2, 3], bins={"prebiom": "kmeans:3", "postbiom": "mdl"}),
            ["3 bins by k-means", "minimum description length", "the same cases"],
            [],
        ),
        (
            lambda: la.associate(TRIAL, [2, 3], bins={"prebiom": 2, "postbiom": "auto"}),
            ["2 bins of equal width", "at its quantiles"],
            [],
        ),
    ],
)
def test_the_methods_follow_what_was_done(make, said, unsaid):
    text = methods(make())
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


@pytest.mark.parametrize("prior", [0.5, 2, 2.1, 50])
def test_intervals_are_called_widened_only_if_they_hold_a_value_on_its_bound(prior):
    result = counted([[9, 0], [2, 7]]).intervals(prior=prior, **QUICK)
    assert ("widened" in methods(result)) == (result.low[0, 1] == -1)


def test_the_methods_of_a_screen():
    search = screened()
    text = screen_methods(search._findings, [search.detail().test("exact")._findings])
    assert "every pair of variables (36 in all)" in text
    assert "not for the search" in text
    triples = screen_methods(la.screen(TRIAL, order=3, target="drug", rng=1)._findings, [])
    assert "triple of variables that included drug (3 in all)" in triples
    assert "model of its three pairs" in triples


@pytest.mark.parametrize("name", NAMES)
def test_every_result_has_findings_and_a_small_shaded_table(name):
    result = case(name)
    markup = result._repr_html_()
    assert "background-color:#" in markup
    assert len(markup) < 50_000
    assert "<script" not in markup
    assert "<style" not in markup
    said = [text_of(markup), methods(result), sentences.verdict(result._findings)]
    assert not re.search(r"\bnan\b", " ".join(said))


def test_the_notebook_grid_has_each_cell_in_its_row():
    text = text_of(case("hair_eye")._repr_html_())
    assert "Hair Blue Brown Green Hazel Black -0.49*** 20 (39.2)" in text
    assert "Blond 0.59*** 94 (46.1)" in text
    assert "adjusted p 2.3e-21" in text


def test_a_notebook_table_is_bounded_and_escaped():
    assert "the 20 strongest of 900 cells" in case("thirty")._repr_html_()
    assert 0 < screened()._repr_html_().count("<li") <= 10
    assert "$a$ &lt;i&gt;b&lt;/i&gt;" in screened()._repr_html_()
    assert "&lt;b&gt;&amp;amp;&lt;/b&gt;" in case("signs")._repr_html_()
    assert (
        len(random((2, 2), levels={"x" * 10**5: ["y" * 10**5, "z"], "b": [1, 2]})._repr_html_())
        < 6000
    )
    assert "the 0 strongest" in counted([[1, 2], [3, 4]], min_count=9)._repr_html_()
