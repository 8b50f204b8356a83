"""`where` and `levels` equal filtering and recoding by hand, in every engine."""

import datetime
import operator
from collections import Counter
from functools import cache

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import localassoc as la
from localassoc._data.conditions import spell_condition

pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")

ROWS = 300
START = datetime.date(2024, 1, 1)
PAIN = ["low", "mid", "high"]
VALUES = {
    "site": ["A", "< 0 DM", "R and D", 'a, "b"', "it's"],
    "pain": PAIN,
    "smoke": [0, 1, 2, 9],
    "days in bed": [0.1, 0.7, 2.5, 30.0, 999.0],
    "single": [0.1, 0.3, 0.7],
    "ok": [True, False],
    "day": [START + datetime.timedelta(days) for days in (0, 40, 400)],
}
ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
SMOKE = {0: "No", 1: "Yes", 2: "Yes", 9: None}
DAYS = {999: None, 30: 1}


@cache
def sample():
    rng = np.random.default_rng(1)
    columns = {
        name: [[*values, None][at] for at in rng.integers(0, len(values) + 1, ROWS)]
        for name, values in VALUES.items()
    }
    return {**columns, "n": rng.integers(1, 4, ROWS).tolist()}


def opened(engine, folder, request):
    table = pa.table(sample())
    table = table.set_column(4, "single", table["single"].cast(pa.float32()))
    frame = pl.from_arrow(table)
    match engine:
        case "csv" | "parquet":
            getattr(frame, f"write_{engine}")(folder / f"data.{engine}")
            return folder / f"data.{engine}"
        case "dask":
            import dask.dataframe as dd
            import pandas as pd

            return dd.from_pandas(table.to_pandas(types_mapper=pd.ArrowDtype), npartitions=2)
        case "spark":
            return request.getfixturevalue("spark").createDataFrame(table)
    others = {"pandas": table.to_pandas, "lazy": frame.lazy, "polars": frame.clone}
    return {**others, "arrow": lambda: table, "duckdb": lambda: duckdb.from_arrow(table)}[engine]()


def random_condition(rng, levels):
    """A condition's text, and its test of a recoded row."""
    name = str(rng.choice(list(VALUES)))
    renames = levels[name] if isinstance(levels.get(name), dict) else {}
    values = [x for x in dict.fromkeys(renames.get(x, x) for x in VALUES[name]) if x is not None]
    signs = ["=", "!=", "in", "not in", "is missing", "is not missing"]
    if name not in ("site", "ok"):
        signs += list(ORDERINGS) * 2
    sign = str(rng.choice(signs))
    if sign.startswith("is"):
        return f'"{name}" {sign}', lambda row: (row[name] is None) == (sign == "is missing")
    chosen = [values[at] for at in rng.permutation(len(values))[: 2 if "in" in sign else 1]]
    rank = values.index if isinstance(values[0], str) else lambda value: value

    def test(row):
        if row[name] is None:
            return False
        if sign in ORDERINGS:
            return ORDERINGS[sign](rank(row[name]), rank(chosen[0]))
        return (row[name] in chosen) == (sign in ("=", "in"))

    return spell_condition(name, sign, *chosen), test


def cells(table):
    return {
        tuple(str(axis[at]) for axis, at in zip(table.levels, codes, strict=True)): count
        for codes, count in zip(table.codes.tolist(), table.values.tolist(), strict=True)
    }


@pytest.mark.parametrize(
    ("engine", "trials"),
    [
        *((name, 25) for name in ("csv", "parquet", "pandas", "polars", "lazy", "arrow", "duckdb")),
        ("dask", 6),
        pytest.param("spark", 4, marks=pytest.mark.spark),
    ],
)
def test_random_preparations(engine, trials, tmp_path, request):
    data, rng = opened(engine, tmp_path, request), np.random.default_rng(list(engine.encode()))
    for _ in range(trials):
        renames = {k: v for k, v in (("smoke", SMOKE), ("days in bed", DAYS)) if rng.random() < 0.7}
        levels = {**renames, "pain": PAIN}
        conditions = [random_condition(rng, levels) for _ in range(rng.integers(1, 3))]
        weights = "n" if rng.random() < 0.5 else None
        expected, dropped = Counter(), 0
        for row in pl.DataFrame(sample()).to_dicts():
            row |= {name: own.get(row[name], row[name]) for name, own in renames.items()}
            if all(test(row) for _, test in conditions):
                cases, days = row["n"] if weights else 1, row["days in bed"]
                if None in (row["smoke"], row["pain"], days):
                    dropped += cases
                else:
                    label = "<0.7" if days < 0.7 else "0.7 to <2.5" if days < 2.5 else "≥2.5"
                    expected[str(row["smoke"]), row["pain"], label] += cases
        where = " and ".join(text for text, _ in conditions)
        options = {"where": where, "levels": levels, "weights": weights}
        columns, bins = ["smoke", "pain", "days in bed"], {"days in bed": "from:0.7,2.5"}
        if not expected:
            with pytest.raises(la.InputError, match=r"No row|No cases"):
                la.tabulate(data, columns, bins=bins, **options)
            continue
        table = la.tabulate(data, columns, bins=bins, **options)
        assert (cells(table), table.n_dropped) == (expected, dropped), where
        assert table.levels["pain"] == tuple(PAIN)
        last = [note for note in table.notes if note.startswith("Where")][-1]
        assert f"kept {table.n + dropped:,} of" in last
