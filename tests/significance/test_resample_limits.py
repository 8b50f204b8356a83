import contextlib
import json

import pytest
from outputs import printed

import localassoc as la
from localassoc import zebu

DATA = {"a": [1, 2, 3, 4] * 5, "b": [1, 2] * 10}


@pytest.mark.parametrize(
    ("run", "limit"),
    [
        (lambda n: la.associate(DATA).test(n_resamples=n), 10**11),
        (lambda n: la.associate(DATA).intervals(n_resamples=n), 10**8),
        (lambda n: la.associate_kernel(DATA).test(n_resamples=n), 10**11),
        (lambda n: zebu.permtest(zebu.lassie(DATA), nb=n), 10**11),
    ],
)
def test_absurd_numbers_of_resamples_are_refused(run, limit):
    for number in (limit + 1, 1e30):
        with pytest.raises(la.InputError, match=f"at most {limit:,}, not"):
            run(number)


def test_a_million_as_people_write_it(tmp_path):
    (tmp_path / "d.csv").write_text("a,b\n" + "x,u\ny,v\nz,u\n" * 5)
    saved = tmp_path / "result.json"
    flags = ["--test", "permutation", "--resamples", "1e6", "--output", str(saved)]
    printed("analyze", tmp_path / "d.csv", *flags)
    assert '"n_resamples": 1000000' in json.dumps(json.loads(saved.read_text()))


@pytest.mark.parametrize("pooled", [False, True])
def test_draws_that_cannot_fit_in_memory_are_refused_by_name(pooled, monkeypatch):
    monkeypatch.setattr("localassoc._analyses.associate.intervals.draws._memory", lambda: 2**30)
    result = la.associate(la.datasets.admissions(), ["Admit", "Gender", "Dept"], given="Dept")
    with pytest.warns(la.LocalassocWarning) if pooled else contextlib.nullcontext():
        result = result.pooled() if pooled else result
    with pytest.raises(la.InputError, match=r"\(`n_resamples`\).*at most 1,000,000;"):
        result.intervals(n_resamples=10**8)
