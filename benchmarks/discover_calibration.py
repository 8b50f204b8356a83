"""Does `discover` hold its level, and find what is there? For docs/calibration.md."""

import sys

import numpy as np
from study import limit, print_table, run

import localassoc as la

LETTERS = np.array(list("abcd"))
REPEATS = 1000
NULLS = [
    ("independent", "shuffles"),
    ("correlated", "shuffles"),
    ("correlated", "Tarone"),
    ("rare target", "two-sided shuffles"),
    ("confounded, given", "shuffles"),
    ("confounded, given", "Tarone"),
    ("correlated", "exposure"),
    ("confounded, given", "exposure"),
    ("shifted margins", "exposure"),
]


def false_pattern(rng, kind, method):
    """Six columns, of which two are numeric, and up to three conditions."""
    n = 1000 if method == "exposure" else 300
    site = rng.integers(0, 3, n)
    shared = {"independent": 0, "shifted margins": 0, "confounded, given": site - 1}.get(kind)
    values = rng.normal(size=(6, n)) + 2 * (rng.normal(size=n) if shared is None else shared)
    data = {f"x{i}": LETTERS[np.digitize(own, [-1, 0, 1])] for i, own in enumerate(values[2:])}
    data |= {"u": values[0], "v": values[1]}
    # How far the odds of the target, and of the exposure, are moved.
    moved = np.zeros((2, n))
    options = {"n_resamples": 0 if method == "Tarone" else 499}
    if kind == "confounded, given":
        data["site"], options["given"], moved = site, "site", moved + site - 1
    elif kind == "shifted margins":
        moved = np.array([1.5 * (data["x0"] == "a") - (data["x0"] == "d"), data["x1"] == "b"])
    if method == "exposure":
        data["drug"], options["exposure"] = rng.logistic(size=n) < moved[1], "drug=true"
        moved[0] += data["drug"] - 0.5
    elif "two-sided" in method:
        options["alternative"] = "two-sided"
    data["y"] = rng.logistic(size=n) < moved[0] - 2.5 * (kind == "rare target")
    return {"Any pattern": len(la.discover(data, "y=true", rng=rng, workers=1, **options)) > 0}


def resistance(rng, n):
    """The simulated trial, with 20 columns of noise, and one that only raises the response."""
    trial = la.datasets.simulate_trial(n, rng=rng)
    data = {f"noise{i}": rng.choice(LETTERS[:3], n) for i in range(20)}
    data |= {name: trial[name] for name in ("drug", "resistance")}
    data["frail"] = rng.random(n) < 0.5
    data["response"] = (
        rng.logistic(size=n) < 10 * (trial["postbiom"].to_numpy() - 0.6) + data["frail"]
    )
    found = la.discover(data, "response=true", exposure="drug=drug", rng=rng, workers=1).to_frame()
    printed = found.filter(~found["redundant"])["conditions"].to_list()
    return {
        "Resistance found": any("resistance" in one for one in printed),
        "`frail` reported": any("frail" in one for one in printed),
        "Noise reported": any("noise" in one for one in printed),
    }


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if sys.argv[1:] else REPEATS
    title = "Searches of noise with any false pattern (%)"
    print_table(title, ["Data", "Method"], run(false_pattern, repeats, NULLS))
    print(f"\n{repeats:,} searches each. Chance allows {limit(repeats, len(NULLS)):.1%}.")
    title = "The simulated trial with 20 columns of noise (%)"
    print_table(title, ["Patients"], run(resistance, repeats // 5, [(500,), (1000,), (2000,)]))
