"""Writes the simulated raw files of two tutorials: python tools/simulate_examples.py"""

from pathlib import Path

import numpy as np
import polars as pl

EXAMPLES = Path(__file__).parents[1] / "examples"

# Commonest first.
DRUGS = """paracetamol, aspirin, metformin, ibuprofen, simvastatin, amoxicillin, lisinopril,
    warfarin, sertraline, omeprazole, amlodipine, levothyroxine, salbutamol, ciprofloxacin,
    prednisolone, furosemide, gabapentin, tramadol, cetirizine, allopurinol, lamotrigine, digoxin,
    methotrexate, amiodarone, clozapine"""
EVENTS = """nausea, headache, rash, dizziness, fatigue, diarrhoea, vomiting, pruritus, dyspnoea,
    insomnia, abdominal pain, anxiety, constipation, palpitations, fall, tremor, oedema, syncope,
    anaemia, confusion, haemorrhage, alopecia, tinnitus, jaundice, angioedema, rhabdomyolysis,
    febrile convulsion, tendon rupture, agranulocytosis, pancreatitis"""
# The chance that a drug adds its event to a report.
REACTIONS = {
    ("warfarin", "haemorrhage"): 0.3,
    ("simvastatin", "rhabdomyolysis"): 0.1,
    ("lisinopril", "angioedema"): 0.12,
    ("ciprofloxacin", "tendon rupture"): 0.2,
    ("clozapine", "agranulocytosis"): 0.3,
}


def safety_reports(n: int, rng: np.random.Generator) -> pl.DataFrame:
    """Five reactions, and two pairs that only look like one.

    Children have both amoxicillin and febrile convulsions, and omeprazole is given with warfarin.
    """

    def draw(names: str, mean_extra: float) -> list[str]:
        items = [name.strip() for name in names.split(",")]
        chance = 1 / np.arange(2, len(items) + 2)
        size = 1 + rng.poisson(mean_extra)
        return rng.choice(items, size, replace=False, p=chance / chance.sum()).tolist()

    def typed(items: list[str]) -> str:
        case = [str.capitalize, str.upper, str.lower][rng.choice(3, p=[0.7, 0.2, 0.1])]
        return rng.choice(["; ", ";"], p=[0.8, 0.2]).join(map(case, dict.fromkeys(items)))

    rows = []
    for number in range(n):
        age = rng.choice(["child", "adult", "elderly"], p=[0.12, 0.53, 0.35])
        drugs, events = draw(DRUGS, 0.6), draw(EVENTS, 0.4)
        if age == "child" and rng.random() < 0.5:
            drugs[0] = "amoxicillin"
        if age == "child" and rng.random() < 0.25:
            events[0] = "febrile convulsion"
        if "warfarin" in drugs and rng.random() < 0.6:
            drugs.append("omeprazole")
        events += [e for (d, e), p in REACTIONS.items() if d in drugs and rng.random() < p]
        report = f"R{10001 + number}" if rng.random() > 0.01 else None
        for _ in range(1 + (rng.random() < 0.05)):  # Some reports are sent twice.
            rows.append((report, str(age), typed(drugs), typed(events)))
    return pl.DataFrame(rows, ["report", "age", "drugs", "events"], orient="row")


def loans(n: int, rng: np.random.Generator) -> pl.DataFrame:
    """Loans with a model's score. It knows every cause of default but one.

    Self-employed applicants who came through a broker default far more often than it expects.
    """
    income = np.round(rng.lognormal(10.6, 0.4, n), -2)
    debt = rng.beta(2, 4, n).round(2)
    late = rng.poisson(0.5, n)
    channel = rng.choice(["branch", "web", "broker"], n, p=[0.35, 0.35, 0.3])
    job = rng.choice(["employed", "self-employed", "retired"], n, p=[0.6, 0.25, 0.15])
    region = rng.integers(4, size=n)
    score = 1 / (1 + np.exp(4.6 - 5 * debt - 0.9 * late))
    default = rng.random(n) < np.where(
        (channel == "broker") & (job == "self-employed"), 0.55, score
    )

    def with_gaps(values: np.ndarray, share: float) -> pl.Series:
        return pl.Series(values).scatter(np.flatnonzero(rng.random(n) < share), None)

    return pl.DataFrame(
        {
            "loan_id": 500_000 + rng.permutation(5 * n)[:n],
            "opened": np.datetime64("2023-01-01") + rng.integers(365, size=n),
            "age": np.where(job == "retired", rng.integers(62, 85, n), rng.integers(20, 66, n)),
            "job": job,
            "income": with_gaps(income.astype(int), 0.1),
            "income_k": income / 1000,
            "debt_ratio": debt,
            "late_payments": late,
            "children": rng.choice(["0", "1", "2", "3+"], n, p=[0.45, 0.25, 0.2, 0.1]),
            "years_at_address": np.where(rng.random(n) < 0.05, "unknown", rng.integers(30, size=n)),
            "housing": with_gaps(rng.choice(["own", "rent", "other"], n, p=[0.5, 0.4, 0.1]), 0.08),
            "region": np.array(["North", "East", "South", "West"])[region],
            "region_code": region + 1,
            "channel": channel,
            "term": rng.choice([12, 24, 36, 60], n),
            "currency": ["EUR"] * n,
            "reminders": np.where(default, rng.integers(1, 5, n), rng.random(n) < 0.04),
            "recovered": pl.Series(rng.integers(5000, size=n)).scatter(
                np.flatnonzero(~default), None
            ),
            "score": score.round(3),
            "default": default.astype(int),
        }
    )


if __name__ == "__main__":
    safety_reports(2500, np.random.default_rng(1)).write_csv(EXAMPLES / "safety_reports.csv")
    loans(2000, np.random.default_rng(1)).write_csv(EXAMPLES / "loans.csv")
