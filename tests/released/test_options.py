"""Every value that an option took at the released commit, ba434c7, is still taken."""

import datetime
import json

import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from outputs import run
from reference import EXAMPLES

import localassoc as la

# Advice about the data may come and go.
pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")

TRIAL = EXAMPLES / "trial.csv"
SALT = la.datasets.simulate_salt(300, rng=1)
TABLE = la.Table.from_counts([[0, 15, 7], [14, 13, 6]])

MEASURES = "z z_original d pmi npmi npmi2 chisq adjusted deviance lift"
METHODS = "auto exact permutation asymptotic"
SIDES = "two-sided greater less"
ADJUSTMENTS = "BH fdr BY holm hochberg hommel bonferroni none"
MISSING = "drop level error"
KINDS = "heatmap mosaic association cells"
SCALES = "auto linear rank"
BINS = "3 20,50,80 width width:3 quantile quantile:3 quantile:auto kmeans kmeans:3 auto mdl mdl:0.3"
FORMATS = "csv tsv parquet arrow jsonl xlsx xls ods sav por dta sas7bdat xpt"
ENDINGS = ".csv .xlsx .json .html"
ZEBU_MEASURES = "chisq d z z_original pmi npmi npmi2"
ZEBU_VALUES = "local obs exp local_p"


def association(**options):
    return la.associate(TABLE, **options)


def kernel(**options):
    return la.associate_kernel(SALT, ["sex", "salt"], **options)


def screen(**options):
    return la.screen(SALT, ["sex", "salt", "sensitive"], rng=1, **options)


def with_test(*method, **options):
    return association().test(*method, n_resamples=99, rng=1, **options)


def lassie(**options):
    return la.zebu.lassie(SALT, ["sex", "sensitive"], **options)


def zebu_tested():
    return la.zebu.chisqtest(lassie())


def each(options):
    return [
        pytest.param(use, value, id=f"{name}={value}")
        for name, (values, use) in options.items()
        for value in values.split()
    ]


PYTHON = {
    "measure": (MEASURES, lambda value: association(measure=value)),
    "missing": (MISSING, lambda value: la.associate(SALT, ["sex", "sensitive"], missing=value)),
    "bins": (BINS, lambda value: la.tabulate(SALT, ["age", "sensitive"], bins={"age": value})),
    "method": (METHODS, with_test),
    "method with zeros": (
        "bootstrap",
        lambda value: association(structural_zeros=[(0, 0)]).test(value, n_resamples=99, rng=1),
    ),
    "alternative": (SIDES, lambda value: with_test(alternative=value)),
    "adjust": (f"{ADJUSTMENTS} minP", lambda value: with_test(adjust=value)),
    "intervals": ("bayes bootstrap", lambda value: association().intervals(value)),
    "screen adjust": (ADJUSTMENTS, lambda value: screen(adjust=value)),
    "screen missing": (MISSING, lambda value: screen(missing=value)),
    "detail measure": (MEASURES, lambda value: screen().detail(measure=value)),
    "kernel measure": ("pmi npmi", lambda value: kernel(measure=value)),
    "lassie measure": (ZEBU_MEASURES, lambda value: lassie(measure=value)),
    "p_adjust": (ADJUSTMENTS, lambda value: la.zebu.chisqtest(lassie(), value)),
    "what_x": (ZEBU_VALUES, lambda value: zebu_tested().format(value)),
    "type": ("array df", lambda value: zebu_tested().print(value)),
}


@pytest.mark.parametrize(("use", "value"), each(PYTHON))
def test_a_value_is_taken_in_any_letter_case_and_a_wrong_one_is_not(use, value):
    use(value)
    use(value.swapcase())
    with pytest.raises(la.InputError):
        use(f"{value}x")


ANALYZE = "analyze drug resistance --resamples 99"
KERNEL = "kernel drug postbiom --resamples 19"
COMMAND_LINE = {
    "measure": (MEASURES, f"{ANALYZE} --measure"),
    "missing": (MISSING, f"{ANALYZE} --missing"),
    "test": (f"{METHODS} none", f"{ANALYZE} --test"),
    "test with margins": (
        "bootstrap",
        "analyze 0 1 2 --bins 2=quantile:2 --margin 0,1 --margin 0,2 --margin 1,2 --test",
    ),
    "alternative": (SIDES, f"{ANALYZE} --alternative"),
    "adjust": (f"{ADJUSTMENTS} minP", f"{ANALYZE} --adjust"),
    "intervals": ("bayes bootstrap", f"{ANALYZE} --intervals"),
    "format": ("text json csv", f"{ANALYZE} --format"),
    "plot": ("a.png a.svg a.pdf", f"{ANALYZE} --plot"),
    "plot-kind": (KINDS, f"{ANALYZE} --plot a.svg --plot-kind"),
    "separator": (", comma", f"{ANALYZE} --separator"),
    "order": ("2 3", "screen drug resistance prebiom --order"),
    "kernel measure": ("pmi npmi", f"{KERNEL} --measure"),
    "kernel test": ("auto permutation none", f"{KERNEL} --test"),
    "plot-scale": (SCALES, f"{KERNEL} --plot a.svg --plot-scale"),
}


@pytest.mark.parametrize(("line", "value"), each(COMMAND_LINE))
def test_a_value_is_taken_on_the_command_line(line, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, *words = line.split()
    code, _, err = run(command, TRIAL, *words, value)
    assert code == 0, err


@pytest.mark.parametrize(
    ("name", "mark"),
    [("semicolon", ";"), ("tab", "\t"), ("\\t", "\t"), ("bar", "|"), ("space", " ")],
)
def test_separators_have_names(name, mark, tmp_path):
    (tmp_path / "a.txt").write_text(f"a{mark}b\nx{mark}y\n")
    assert la.read(tmp_path / "a.txt", separator=name).collect().columns == ["a", "b"]


@pytest.mark.parametrize("format", FORMATS.split())
def test_a_file_format_is_known(format, tmp_path):
    with pytest.raises(la.InputError, match="no file"):
        la.read(tmp_path / "absent", format=format)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (association, {"kind": "heatmap", "limit": 0.5, "annotate": False}),
        (association, {"kind": "mosaic", "limit": 0.5}),
        (association, {"kind": "association", "limit": 0.5}),
        (association, {"kind": "cells", "limit": 0.5, "top": 3}),
        (screen, {"top": 2}),
        (kernel, {"limit": 0.5, "scale": "rank"}),
    ],
)
def test_plot_options(make, options):
    figure = Figure()
    drawn = make().plot(ax=figure.subplots(), title="Mine", caption="Also mine", **options)
    assert drawn is figure
    texts = {text.get_text() for text in figure.findobj(lambda one: hasattr(one, "get_text"))}
    assert {"Mine", "Also mine"} <= texts


@pytest.mark.parametrize("make", [association, screen, kernel])
def test_each_result_is_saved_in_each_form(make, tmp_path):
    result = make()
    for ending in ENDINGS.split():
        result.save(tmp_path / f"result{ending}")
    assert pl.read_csv(tmp_path / "result.csv").columns == result.to_frame().columns
    assert list(pd.read_excel(tmp_path / "result.xlsx")) == result.to_frame().columns
    assert json.loads((tmp_path / "result.json").read_text()) == result.to_dict()
    assert "</html>" in (tmp_path / "result.html").read_text()


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        (["low", "mid", "high"], ("high", "low", "mid")),
        (["b", "B", "a"], ("B", "a", "b")),
        (["Mar", "Jan", "Feb"], ("Feb", "Jan", "Mar")),
        (["$3,000", "$10,000", "$500"], ("$10,000", "$3,000", "$500")),
        (["10", "9", "1.5"], ("1.5", "9", "10")),
        ([10, None, 9], (9, 10, None)),
        ([True, False, True], (False, True)),
        ([datetime.date(2020, 1, day) for day in (2, 1, 2)], ("2020-01-01", "2020-01-02")),
        (pl.Series(["a", "c", "b"], dtype=pl.Enum(["c", "a", "b"])), ("c", "a", "b")),
    ],
)
def test_the_order_of_levels(values, levels):
    data = pl.DataFrame({"x": values, "y": ["u", "v", "u"]})
    for result in (la.tabulate(data, missing="level"), la.associate(data, missing="level")):
        assert result.levels["x"] == result.levels[0] == levels


def test_tables_add_and_compare():
    assert sum([TABLE, TABLE]) == TABLE + TABLE == la.Table.from_counts(2 * TABLE.counts) != TABLE
