"""Write examples/library.csv: a simulated survey of library users, as Qualtrics exports it.

Satisfaction rises with age. The young borrow more e-books and use more study space, and the North
finds the opening hours worse. Gender does nothing. The young answered too seldom, so they have
larger weights.
"""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

N = 600
rng = np.random.default_rng(1)

AGES = ["18-34", "35-54", "55+"]
IN_POPULATION, IN_SAMPLE = np.array([0.35, 0.35, 0.3]), np.array([0.2, 0.35, 0.45])
SATISFIED = [
    "Very dissatisfied",
    "Somewhat dissatisfied",
    "Neither satisfied nor dissatisfied",
    "Somewhat satisfied",
    "Very satisfied",
]
AGREE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]
USED_BY_AGE = {
    "Printed books": [0.7, 0.7, 0.7],
    "E-books": [0.55, 0.4, 0.2],
    "Study space": [0.5, 0.2, 0.1],
    "Events": [0.2, 0.2, 0.2],
}
QUESTIONS = {
    "StartDate": "Start Date",
    "Status": "Response Type",
    "Finished": "Finished",
    "ResponseId": "Response ID",
    "Q1": "Overall, how satisfied are you with the library?",
    "Q2_1": "How far do you agree? - The opening hours suit me",
    "Q2_2": "How far do you agree? - The staff are helpful",
    **{
        f"Q3_{number}": f"Which have you used this year? - Selected Choice - {service}"
        for number, service in enumerate(USED_BY_AGE, 1)
    },
    "Q4": "Any other comments?",
    "Q5": "How old are you?",
    "Q6": "What is your gender?",
    "branch": "branch",
    "wt": "wt",
}


def answer(scale, shift):
    """A point of the scale, from a normal attitude; a few people skip the question."""
    point = np.searchsorted([-1.6, -0.9, -0.3, 0.7], rng.normal(shift))
    return "-99" if rng.random() < 0.02 else scale[point]


def response(number):
    age, branch = rng.choice(3, p=IN_SAMPLE), rng.choice(3, p=[0.4, 0.3, 0.3])
    answers = [
        answer(SATISFIED, 0.4 * (age - 1)),
        answer(AGREE, -0.7 * (branch == 1)),
        "Don't know" if rng.random() < 0.06 else answer(AGREE, 0.3),
        *(name if rng.random() < shares[age] else "" for name, shares in USED_BY_AGE.items()),
        rng.choice(["", "More sockets, please", 'Loved the "quiet room"'], p=[0.92, 0.04, 0.04]),
        AGES[age],
        rng.choice(["Woman", "Man", "Prefer not to say"], p=[0.53, 0.45, 0.02]),
    ]
    preview, finished = number < 5, rng.random() > 0.05
    if not finished:
        answers[2:] = [""] * len(answers[2:])
    weight = IN_POPULATION[age] / IN_SAMPLE[age] * rng.lognormal(0, 0.2)
    return [
        datetime(2025, 3, 3, 9) + timedelta(minutes=37 * number),
        "Survey Preview" if preview else "IP Address",
        finished,
        f"R_{rng.integers(16**8):08x}",
        *answers,
        branch + 1,
        f"{weight:.3f}" if finished and not preview else "",
    ]


with (Path(__file__).parents[1] / "examples" / "library.csv").open("w", newline="") as file:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows([QUESTIONS, QUESTIONS.values(), [f'{{"ImportId":"{q}"}}' for q in QUESTIONS]])
    writer.writerows(response(number) for number in range(N))
