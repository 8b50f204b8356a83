"""Each analysis gives the same result from every format and engine, in any order of the rows.

A seed makes a table, an analysis's options, and an order of the rows for each format. To try more
seeds, run `SEEDS=100:200 pytest tests/input/test_same_everywhere.py`.
"""

import datetime
import os
import re
import warnings
from decimal import Decimal
from functools import cache

import duckdb
import numpy as np
import polars as pl
import pytest

import localassoc as la
from localassoc._data.codebook_draft import draft_codebook
from localassoc._data.count import opening, spool, store
from localassoc._data.values.matching import level_key

SEEDS = range(*map(int, os.environ.get("SEEDS", "0:1").split(":")))
FORMATS = ["csv", "xlsx", "parquet", "pandas", "polars", "duckdb"]
# The formats that need not fit in memory.
LARGE = ["large csv", "large parquet", "large duckdb"]
LABELS = ["town", "accented", "scale", "score", "flag", "truth", "constant", "pet_cat"]
MEASURES = ["age", "income", "weight_kg", "spend", "day", "moment"]
QUESTIONS = ["listed", "pet", "hobby", "own"]
SAMPLING = ["cases", "stratum", "cluster", "survey_weight"]
CONDITIONS = [
    "age >= 30", "score < 7", "town != Bath", "accented in Zoë,Émile,plain", "truth = true",
    "flag = 1", "scale >= Neutral", "day > 2023-03-01", "moment <= 2024-09-30", "spend > 0",
    "weight_kg is not missing", "row > 20", "pet_dog is missing", "score in 1,2,3,5,8",
]  # fmt: skip
RECODINGS = [
    {"town": {"Bath": "York", "Hull": None}},
    {"score": {9: None, 0: 1}},
    {"truth": {True: "yes", False: "no"}},
    {"flag": [1, 0]},
    {"spend": {0: None}},
    {"scale": ["Agree", "Neutral", "Disagree"]},
    {"listed": {"Tea": "Coffee"}},
]


@cache
def generated(seed):
    """A table with every kind of column. Most depend on one hidden trait, and have gaps."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(130, 330))
    trait = rng.normal(size=n)

    def noisy():
        return trait + rng.normal(size=n)

    def graded(levels):
        cuts = np.sort(rng.uniform(-2, 2, len(levels) - 1))
        return [levels[at] for at in np.searchsorted(cuts, noisy())]

    def ticks(chance):
        return rng.random(n) < chance + 0.1 * np.sign(trait)

    start, drinks = datetime.datetime(2024, 1, 1), np.array(["Tea", "Coffee", "Juice", "Water"])
    columns = {
        "town": graded(["York", "Bath", "Hull", "St Ives", "it's"]),
        "accented": graded(["Zoë", "Émile", "plain", "東京"]),
        "many": [f"t{code}" for code in rng.zipf(1.3, n) % 45],
        "scale": graded(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]),
        "score": np.clip(4.5 + 2 * noisy(), 0, 9).round().astype(int).tolist(),
        "flag": (noisy() > 0).astype(int).tolist(),
        "truth": (noisy() > 0.3).tolist(),
        "age": (50 + 10 * noisy()).astype(int).tolist(),
        "income": (1000 * np.exp(3 + noisy() / 2)).astype(int).tolist(),
        "weight_kg": (75 + 8 * noisy()).round(rng.integers(1, 4)).tolist(),
        "spend": (np.exp(2 + noisy()) * ticks(rng.uniform(0.15, 0.6))).round(2).tolist(),
        "day": [start.date() + datetime.timedelta(int(200 * x)) for x in noisy()],
        "moment": [start + datetime.timedelta(minutes=int(2e5 * x)) for x in noisy()],
        "patient_id": rng.choice(10**6, n, replace=False).tolist(),
        "code": [f"P{at:04}" for at in rng.permutation(n)],
        "remark": [f"said {word}, twice" for word in rng.integers(0, 10**5, n)],
        "constant": ["same"] * n,
        "listed": [";".join(drinks[rng.random(4) < 0.4]) or None for _ in range(n)],
    }
    for name, values in columns.items():
        gaps = rng.random(n) < rng.choice([0, 0.03, 0.2])
        columns[name] = [None if gap else value for value, gap in zip(values, gaps, strict=True)]
    tick = [1, "x", True, "Yes"][rng.integers(4)]
    for pet in ("cat", "dog", "fish"):
        columns[f"pet_{pet}"] = [tick if ticked else None for ticked in ticks(0.35)]
    hobbies = [
        [*rng.permutation(["art", "golf", "chess", "yoga"])[: rng.integers(4)]] for _ in trait
    ]
    for at in range(3):
        columns[f"hobby{at + 1}"] = [str(some[at]) if at < len(some) else None for some in hobbies]
    for thing in ("car", "bike/moped"):
        columns[f"own - {thing}"] = np.where(ticks(0.4), 1, -1)
    return pl.DataFrame(columns).with_columns(
        row=np.arange(1, n + 1),
        empty=pl.lit(None, [pl.String, pl.Float64][rng.integers(2)]),
        outcome=pl.Series(np.where(noisy() > 0.4, "Yes", "No")),
        cases=rng.integers(0, 4, n),
        stratum=rng.integers(1, 4, n),
        cluster=rng.integers(1, 9, n),
        survey_weight=rng.uniform(0.5, 3, n).round(3) * (rng.random(n) > 0.03),
    )


def pick(rng, choices, size=None):
    places = rng.choice(len(choices), size, replace=False)
    return choices[places] if size is None else [choices[at] for at in places]


def preparation(rng, sampling=("weights", "design")):
    """Some of the options that every analysis takes."""
    options = {}
    if rng.random() < 0.5:
        options["where"] = pick(rng, CONDITIONS, rng.integers(1, 3))
    if rng.random() < 0.5:
        options["levels"] = pick(rng, RECODINGS)
    if rng.random() < 0.25:
        options["missing"] = "level"
    match pick(rng, [None, *sampling]):
        case "weights":
            options["weights"] = "cases"
        case "design":
            options["design"] = la.Design(
                weights="survey_weight", strata="stratum", clusters="cluster"
            )
    return options


# Each of these draws an analysis's arguments, and returns the function that runs it on some data.


def associate(rng):
    measure, options = pick(rng, MEASURES), preparation(rng)
    columns = [pick(rng, [*LABELS, "listed", "day"]), "outcome"]
    if measure not in columns and rng.random() < 0.6:
        columns[1], options["bins"] = measure, {measure: pick(rng, [3, "quantile:4"])}
    return lambda data: la.associate(data, columns, **options)


def compare(rng):
    by, *outcomes = pick(rng, [*LABELS[:6], *MEASURES, *QUESTIONS], 5)
    outcomes.append(pick(rng, ["row", "patient_id", "many", "outcome"]))
    options = preparation(rng)
    return lambda data: la.compare(data, outcomes, by, rng=1, **options)


def screen(rng):
    options = preparation(rng)
    unused = ["own*", *([] if "design" in options else SAMPLING[1:])]
    return lambda data: la.screen(data, target="outcome", exclude=unused, rng=1, **options)


def discover(rng):
    options = preparation(rng, ["weights"])
    target = pick(rng, ["outcome=Yes", "outcome=yes", "flag=1", "truth=True"])
    options |= {
        "exclude": [*SAMPLING[1:], "hobby*", "own*"],
        "max_conditions": 2,
        "n_resamples": 99,
        "rng": 1,
    }
    return lambda data: la.discover(data, target, workers=1, **options)


def cooccur(rng):
    options = preparation(rng, [])
    options.pop("missing", None)
    columns, layout = pick(
        rng,
        [
            (["listed"], {"split": ";"}),
            (["listed", "town"], {"split": ";"}),
            (["listed", "hobby*"], {}),
            (["pet", "own*"], {"case": "cluster"}),
            (["many"], {"case": "age"}),
            (pick(rng, LABELS[:6], 2), {"case": pick(rng, ["age", "cluster", "day"])}),
            (pick(rng, LABELS[:6], 2), {"given": "stratum"}),
        ],
    )
    return lambda data: la.cooccur(data, columns, **layout, **options)


def kernel(rng):
    first, *others = pick(rng, MEASURES, 3)
    columns, options = [first, pick(rng, [*others, *LABELS[:6]])], preparation(rng, ["weights"])
    options.pop("missing", None)
    return lambda data: la.associate_kernel(data, columns, **options)


def subgroups(rng):
    first, by = pick(rng, LABELS[:6], 2)
    options = preparation(rng, ["weights"])
    return lambda data: la.associate(data, [first, "outcome"], **options).subgroups(data, by)


def codebook(rng):
    return lambda data: draft_codebook(data, None)


def stored(table, form, folder):
    """The table as a file or a frame of this format."""
    match form.removeprefix("large "):
        case "csv":
            table.write_csv(path := folder / f"{form}.csv")
        case "xlsx":
            table.write_excel(path := folder / f"{form}.xlsx", float_precision=6)
        case "parquet":
            table.write_parquet(path := folder / f"{form}.parquet")
        case "pandas":
            return table.to_pandas()
        case "polars":
            return table
        case "duckdb":
            return duckdb.from_arrow(table.to_arrow())
    return path


def reordered(table, rng):
    if rng.random() < 0.25:
        return table[rng.permutation(len(table))]
    descending, nulls_last = (rng.random(2) < 0.5).tolist()
    return table.sort(
        pick(rng, table.columns), descending=descending, nulls_last=nulls_last, maintain_order=True
    )


def plain(value):
    """A value without its format's spelling, as a float or as text.

    A CSV has "1" and "true" where a frame has 1 and True. pandas has NaN for None, and holds dates
    as midnights, so that its bins show a time. Under `missing="level"`, a frame's blank tick box
    keeps the name of the missing level.
    """
    text = re.sub(r"[T ](00|12):00(:00)?(?![:\d])|(?<=:\d\d)\.0{6}", "", str(value))
    text = text.replace("= not ticked", "is missing").replace("not ticked", "None")
    key = level_key(re.sub(r"(?i)\b(true|false)\b", lambda word: word[0].lower(), text))
    return float(key) if isinstance(key, Decimal) else {"nan": "None"}.get(key, key)


def outcome_of(analysis, data):
    """What a user would publish, as flat lists that `pytest.approx` can compare."""
    try:
        with warnings.catch_warnings(action="ignore", category=la.LocalassocWarning):
            result = analysis(data)
    except la.InputError as refusal:
        return {"refusal": [str(refusal)[:12]]}
    if isinstance(result, str):
        return {
            "lines": [
                " ".join(str(plain(word)) for word in line.replace(",", " ").split())
                for line in result.splitlines()
            ]
        }
    frame = result.to_frame()
    columns = {name: [plain(value) for value in frame[name]] for name in frame.columns}
    # Under `missing="level"`, a frame lacks the note on blank boxes: see `plain`.
    notes = [note for note in getattr(result, "notes", ()) if "a blank is read as" not in note]
    notes = sorted(plain(note.replace("'", "")) for note in notes)
    return columns | {"notes": notes, "skipped": sorted(getattr(result, "skipped", {}).items())}


@pytest.fixture(scope="module", params=SEEDS)
def copies(request, tmp_path_factory):
    """A seed, and its table in each format, each with its own order of the rows."""
    seed, folder = request.param, tmp_path_factory.mktemp("same")
    rng = np.random.default_rng([seed, 1])
    return seed, {
        form: stored(reordered(generated(seed), rng), form, folder) for form in FORMATS + LARGE
    }


@pytest.mark.parametrize(
    "draw", [associate, compare, screen, discover, cooccur, kernel, subgroups, codebook]
)
def test_the_result_is_the_same_everywhere(draw, copies, monkeypatch):
    seed, sources = copies
    analysis = draw(np.random.default_rng([seed, *draw.__name__.encode()]))
    expected = outcome_of(analysis, generated(seed))
    # Other seeds may draw a request that is rightly refused.
    assert seed or "refusal" not in expected
    differences = []
    for form, data in sources.items():
        if form == LARGE[0]:
            monkeypatch.setattr(opening, "MOST_HELD", 100)
            monkeypatch.setattr(opening, "FIRST_ROWS", 40)
            monkeypatch.setattr(opening, "BATCH_VALUES", 2000)
            monkeypatch.setattr(store, "MOST_TOTALLED", 25)
            monkeypatch.setattr(spool, "MOST_BYTES_IN_MEMORY", 2000)
        differences += [f"{form}: {x}" for x in differing(outcome_of(analysis, data), expected)][:2]
    assert not differences, "\n".join(differences)


def differing(outcome, expected):
    """Describe the first difference in each part of an outcome."""
    if outcome.keys() != expected.keys():
        yield " for ".join(str(x.get("refusal", list(x))) for x in (outcome, expected))
        return
    for part, values in outcome.items():
        for value, wanted in zip([*values, "the end"], [*expected[part], "the end"], strict=False):
            if value == wanted:
                continue
            numbers = isinstance(value, float) and isinstance(wanted, float)
            if not numbers or value != pytest.approx(wanted, rel=1e-7, abs=1e-10):
                yield f"{part} has {value!r} for {wanted!r}"
                break
