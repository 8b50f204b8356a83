"""Results that are hard to draw."""

import warnings
from functools import cache

import numpy as np
from reference import EXAMPLES

import localassoc as la

LONG = [
    "Strongly agree that the treatment improved my everyday quality of life",
    "Neither agree nor disagree with the statement as it was put to me by the interviewer",
    "Pneumonoultramicroscopicsilicovolcanoconiosis_with_complications_NOS",
    "No",
]
SCRIPTS = ["東京都の住民", "서울특별시", "Ελληνικά", "العربية", "हिन्दी भाषा", "ภาษาไทย"]
SIGNS = ["$10-$20", r"$\frac{a}{b$", "<b>&amp;</b>", "a_b^c", "_hidden", "two\nlines"]


def example(name, columns=None, **options):
    return la.associate(EXAMPLES / f"{name}.csv", columns, weights="count", **options)


def counted(counts, levels=None, **options):
    return la.associate(la.Table.from_counts(counts, levels), **options)


def random(shape, mean=12, levels=None, **options):
    rng = np.random.default_rng(0)
    counts = rng.poisson(mean * rng.gamma(2, 0.5, shape))
    return counted(counts, levels, **options)


def tested(result, **options):
    return result.test(n_resamples=99, rng=1, **options)


def with_intervals(result):
    return tested(result).intervals(n_resamples=200, rng=1)


def _words():
    rng = np.random.default_rng(0)
    first = rng.zipf(1.3, 20_000) % 3000
    second = np.where(rng.random(20_000) < 0.2, first + 1, rng.zipf(1.3, 20_000) % 3000)
    columns = {"word": [f"w{n}" for n in first], "next": [f"w{n}" for n in second]}
    return la.associate(columns, measure="pmi", min_count=3).test()


def _subgroups():
    first = example("restaurant", ["Main", "Dessert"])
    return tested(first.subgroups(EXAMPLES / "restaurant.csv", "Starter"))


_MAKERS = {
    "hair_eye": lambda: with_intervals(example("hair_eye")),
    "untested": lambda: example("arthritis"),
    "three_way": lambda: tested(example("restaurant")),
    "stratified": lambda: tested(example("admissions", given="Dept", measure="adjusted")),
    "pooled": lambda: example("admissions", given="Dept").pooled(),
    "four_way": lambda: tested(random((2, 3, 2, 3))),
    "five_way": lambda: tested(random((2, 2, 2, 2, 2))),
    "long": lambda: tested(random((4, 4), levels={LONG[0]: LONG, LONG[1] * 3: LONG[::-1]})),
    "long_panels": lambda: tested(
        random((2, 2, 4), levels={"a": LONG[:2], "b": LONG[2:], LONG[0]: LONG})
    ),
    "thirty": lambda: tested(
        random(
            (30, 30),
            5,
            {name: [f"{name} number {n}" for n in range(30)] for name in ("Job", "Town")},
        )
    ),
    "wide": lambda: tested(random((2, 30))),
    "tall": lambda: tested(random((30, 2), measure="d")),
    "skewed": lambda: tested(
        counted(
            [[9000, 3, 1, 2], [4, 1, 0, 2], [2, 0, 9, 0], [700, 1, 1, 1]],
            {
                "Dose": ["none", "low", "middle", "high"],
                "Event": ["none", "mild", "severe", "fatal"],
            },
        )
    ),
    "infinite": lambda: with_intervals(counted([[30, 0, 4], [2, 25, 0], [5, 6, 9]], measure="pmi")),
    "lift": lambda: with_intervals(counted([[30, 0, 4], [2, 25, 1], [5, 6, 9]], measure="lift")),
    "scripts": lambda: tested(random((6, 3), levels={"地域": SCRIPTS, "Язык": SCRIPTS[:3]})),
    "signs": lambda: tested(random((6, 6), levels={"$x$": SIGNS, "US$ or CA$": SIGNS})),
    "structural": lambda: tested(random((4, 4), 60, structural_zeros="diagonal")),
    "min_count": lambda: tested(random((4, 5), min_count=8)),
    "fractional": lambda: counted([[0.2, 0.1], [0.15, 0.55]]),
    "independent": lambda: tested(counted([[10, 20], [20, 40]])),
    "huge": lambda: counted([[5829225, 5692693], [5760959, 5760959]], measure="lift").test("exact"),
    "one_stratum": lambda: tested(random((3, 2, 1), given="C")),
    "sparse": _words,
    "subgroups": _subgroups,
}
NAMES = list(_MAKERS)


@cache
def case(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.LocalassocWarning)
        return _MAKERS[name]()


@cache
def screened():
    rng = np.random.default_rng(0)
    columns = {f"question {n}": rng.integers(3, size=400) for n in range(6)}
    for name, source, noise in ((LONG[0], 0, 0.2), ("$a$ <i>b</i>", 1, 0.5), ("smoker", 1, 0.7)):
        other = rng.integers(3, size=400)
        columns[name] = np.where(rng.random(400) < noise, other, columns[f"question {source}"])
    return la.screen({**columns, "constant": [1] * 400}, rng=1)
