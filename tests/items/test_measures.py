"""The measures of a 2x2 table and the information component, with their usual intervals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import analyse, of_counts
from scipy import stats

import localassoc as la

MEASURES = ["odds_ratio", "risk_ratio", "llr", "logdice", "ic"]
WIDE = [[12, 3, 40, 0], [5, 9, 21, 7], [1, 30, 18, 2]]


def fourfold(both, first, second, n):
    return [[both, first - both], [second - both, n - first - second + both]]


def cases(both, first, second, n):
    """Reports with a product and an event each."""
    counts = np.ravel(fourfold(both, first, second, n))
    return {"p": np.repeat(["P", "P", "q", "q"], counts), "e": np.repeat(["E", "f"] * 2, counts)}


# Two products and events in the FDA's CAERS reports for 2012: see tests/data/README.md.
@pytest.mark.parametrize(
    ("totals", "answers"),
    [
        ((16, 44, 31, 3356), (0.4064362, 4.186117, 3.393189, 125.6, 80.29091, 102.62079)),
        ((7, 31, 27, 3356), (0.2494041, 3.323075, 2.062840, 48.19792, 37.54032, 36.66923)),
    ],
)
def test_published_signals(totals, answers):
    of = {name: of_counts(fourfold(*totals), name) for name in MEASURES}
    values = (of[name].local for name in MEASURES[:3])
    figures = [of["ic"].expected_count, of["ic"].local, of["ic"].low, *values]
    assert_allclose([one[0, 0] for one in figures], answers, rtol=1e-6)
    row = la.cooccur(cases(*totals)).to_frame().row(0, named=True)
    assert_allclose(
        [row[x] for x in ("expected_count", "ic", "ic025", "ror", "prr")], answers[:5], 1e-6
    )
    for name in MEASURES:
        frame = la.cooccur(cases(*totals), measure=name).to_frame().filter(p="P", e="E")
        assert frame["local"].item() == pytest.approx(of[name].local[0, 0])


def test_a_word_pair_of_manning_and_schuetze():
    counts = fourfold(150, 12_593, 932, 14_307_668)
    assert of_counts(counts, "llr").local[0, 0] == pytest.approx(1291.319, abs=1e-3)
    assert of_counts(counts, "logdice").local[0, 0] == pytest.approx(14 + np.log2(300 / 13_525))


def test_wald_limits_are_those_of_epitools():
    counts = [[30, 44], [29, 86]]
    for name, answer in (
        ("odds_ratio", (2.0219436, 1.0806596, 3.7831115)),
        ("risk_ratio", (1.6076421, 1.0578124, 2.4432623)),
    ):
        result = of_counts(counts, name)
        assert_allclose([x[0, 0] for x in (result.local, result.low, result.high)], answer, 1e-7)
        assert result.intervals("analytic", level=0.9).low[0, 0] > answer[1]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(1, 500), min_size=3, max_size=3), min_size=2, max_size=4))
def test_each_cell_is_measured_against_the_rest(rows):
    counts = np.array(rows)
    table = fourfold(counts[1, 2], counts[1].sum(), counts[:, 2].sum(), counts.sum())
    g2 = stats.chi2_contingency(table, False, "log-likelihood")
    answers = {
        "odds_ratio": stats.contingency.odds_ratio(table, kind="sample").statistic,
        "risk_ratio": (table[0][0] / sum(table[0])) / (table[1][0] / sum(table[1])),
        "llr": g2.statistic * np.sign(table[0][0] - g2.expected_freq[0, 0]),
    }
    for name, answer in answers.items():
        result = of_counts(counts, name)
        assert result.local[1, 2] == pytest.approx(answer, abs=1e-9)
        assert result.global_value == result.g2


def test_a_ratio_of_zero_or_infinity_keeps_its_other_limit():
    counts = [[8, 0], [20, 40]]
    result = of_counts(counts, "odds_ratio")
    assert (result.local[0, 0], result.high[0, 0]) == (np.inf, np.inf)
    assert (result.local[0, 1], result.low[0, 1]) == (0, 0)
    exact = stats.contingency.odds_ratio(counts).confidence_interval().low
    assert result.low[0, 0] == pytest.approx(exact, rel=0.3)
    assert result.high[0, 1] == pytest.approx(1 / result.low[0, 0])


def test_strata_give_each_its_own_ratio_and_pool_as_mantel_and_haenszel():
    data = la.datasets.admissions()
    within = la.associate(data, ["Dept", "Admit", "Gender"], given="Dept", measure="odds_ratio")
    alone = la.associate(data.filter(Dept="A"), ["Admit", "Gender"], measure="odds_ratio")
    assert_allclose(within.local[0], alone.local)
    with pytest.warns(la.LocalassocWarning, match="differ between strata"):
        pooled = within.pooled()
    # R's mantelhaen.test.
    figures = [x[0, 0] for x in (pooled.local, pooled.low, pooled.high)]
    assert_allclose(figures, [0.9046968, 0.7719074, 1.0603298], 1e-6)
    drawn = pooled.intervals(rng=1)
    assert_allclose([drawn.low[0, 0], drawn.high[0, 0]], figures[1:], 0.03)


def test_a_pooled_risk_ratio_is_that_of_rothman():
    # Tolbutamide and death in two age groups: Rothman's Epidemiology gives 1.33.
    layers = [[[8, 98], [5, 115]], [[22, 76], [16, 69]]]
    result = la.associate(la.Table.from_counts(layers), given=0, measure="risk_ratio").pooled()
    assert result.local[0, 0] == pytest.approx(1.3256, abs=1e-4)
    assert_allclose([result.low[0, 0], result.high[0, 0]], [0.80, 2.20], atol=0.005)


def test_matched_pairs_are_drawn_whole():
    pairs = [[[1, 0], [0, 1]]] * 60 + [[[0, 1], [1, 0]]] * 20 + [[[1, 0], [1, 0]]] * 10
    result = la.associate(la.Table.from_counts(pairs), given=0, measure="odds_ratio").pooled()
    drawn = result.intervals("bootstrap", rng=1)
    assert result.local[0, 0] == pytest.approx(3)
    assert_allclose(
        [drawn.low[0, 0], drawn.high[0, 0]], [result.low[0, 0], result.high[0, 0]], 0.15
    )


@pytest.mark.parametrize("measure", MEASURES[:4])
def test_a_model_with_no_2x2_table_is_refused(measure):
    with pytest.raises(la.InputError, match="2x2 table"):
        analyse("restaurant", measure=measure)
    with pytest.raises(la.InputError, match="2x2 table"):
        la.associate(
            la.Table.from_counts(1 - np.eye(3)), measure=measure, structural_zeros="diagonal"
        )


@pytest.mark.parametrize("measure", ["llr", "logdice"])
def test_what_cannot_be_pooled_is_refused(measure):
    result = la.associate(la.datasets.admissions(), given="Dept", measure=measure)
    with pytest.raises(la.InputError, match="strata that are summed"):
        result.pooled()


@pytest.mark.parametrize("measure", MEASURES)
def test_every_step_and_output_takes_the_measure(measure, tmp_path):
    result = of_counts(WIDE, measure).test(rng=1, n_resamples=99)
    same = of_counts(WIDE, "deviance").test(rng=1, n_resamples=99)
    assert (result.global_pvalue, result.pvalue.tolist()) == (
        same.global_pvalue,
        same.pvalue.tolist(),
    )
    drawn = result.intervals(rng=1, n_resamples=200)
    assert ((drawn.low <= drawn.local) & (drawn.local <= drawn.high))[drawn.count > 0].all()
    for one in (result, drawn):
        one.save(tmp_path / "saved.json")
        assert la.load(tmp_path / "saved.json").to_dict() == one.to_dict()
        assert "nan" not in str(one) + one._repr_html_()
    drawn.plot("cells")


def test_the_default_interval_of_ic_is_norens():
    result = of_counts(WIDE, "ic").intervals(level=0.9)
    limit = stats.gamma.ppf(0.05, result.count + 0.5, scale=1 / (result.expected_count + 0.5))
    assert_allclose(result.low, np.log2(limit))


def test_the_global_interval_of_a_ratio_reaches_zero():
    assert of_counts([[20, 21], [30, 30]], "odds_ratio").intervals(rng=1).global_low == 0


def test_logdice_has_no_value_of_independence():
    result = of_counts(WIDE, "logdice")
    assert "red" not in result._repr_html_()
    assert result.intervals(rng=1).prob_positive is None
    with pytest.raises(la.InputError, match="no one value"):
        result.subgroup_labels({"A": [0], "B": [0]})


def test_weights_get_no_interval():
    assert of_counts([[1.5, 2], [3, 0.25]], "ic").low is None
    with pytest.raises(la.InputError, match="Only odds_ratio, risk_ratio and ic"):
        of_counts(WIDE).intervals("analytic")
