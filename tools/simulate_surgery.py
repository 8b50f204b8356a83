"""Write examples/surgery.xlsx: a simulated audit of wound infections, kept as a ward would keep it.

The risk of infection is 7%, multiplied by 2 for a BMI of 30 or more, by 2 for diabetes and by 1.8
for current smoking. Age and sex do nothing, but diabetes is more common with age and with obesity.
"""

from pathlib import Path

import numpy as np
import xlsxwriter

N = 900
rng = np.random.default_rng(1)

age = rng.normal(58, 17, N).clip(15, 94).astype(int)
male = rng.random(N) < 0.48
bmi = rng.lognormal(np.log(27.5), 0.18, N).round(1)
diabetes = rng.random(N) < 0.08 + 0.12 * (bmi >= 30) + 0.12 * (age >= 65)
smoking = rng.choice(3, N, p=[0.5, 0.28, 0.22])
risk = 0.07 * 2.0 ** (bmi >= 30) * 2.0**diabetes * 1.8 ** (smoking == 2)
infected = rng.random(N) < risk


def spelled(yes, yeses, noes):
    """Mostly the first spelling, and sometimes the others."""
    return [rng.choice(yeses if each else noes, p=[0.85, 0.1, 0.05]) for each in yes]


def lost(values, share, code):
    return [code if rng.random() < share else value for value in values]


remarks = ["", "readmitted day 5", "see clinic letter", "drain left in, reviewed", "notes missing"]
columns = {
    "Study ID": [f"S{number:04}" for number in range(1, N + 1)],
    "Age": age,
    "Sex": spelled(male, ["M", "m", "Male"], ["F", "f", "Female"]),
    "BMI": lost(bmi, 0.04, 999),
    "DM": spelled(diabetes, ["Yes", "yes", "Y"], ["No", "no", "N"]),
    "Smoker": lost(smoking, 0.03, 9),
    "SSI": lost(infected.astype(int), 0.02, "LTFU"),
    "Comments": rng.choice(remarks, N, p=[0.88, 0.03, 0.03, 0.03, 0.03]),
}

with xlsxwriter.Workbook(Path(__file__).parents[1] / "examples" / "surgery.xlsx") as book:
    sheet = book.add_worksheet("Audit")
    sheet.write(0, 0, "Colorectal surgery wound audit (simulated)")
    sheet.write(1, 0, "Smoker: 0 never, 1 former, 2 current, 9 unknown. LTFU: lost to follow-up.")
    for place, (name, values) in enumerate(columns.items()):
        sheet.write_column(3, place, [name, *values])
