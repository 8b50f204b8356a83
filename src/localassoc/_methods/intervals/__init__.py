"""The ways to make intervals."""

from localassoc._methods.intervals.analytic import ANALYTIC
from localassoc._methods.intervals.bayes import BAYES
from localassoc._methods.intervals.bootstrap import BOOTSTRAP
from localassoc._methods.intervals.design import DESIGN
from localassoc._methods.intervals.empirical import EMPIRICAL
from localassoc._methods.intervals.plan import IntervalMethod

INTERVALS: dict[str, IntervalMethod] = {
    method.name: method for method in (BAYES, BOOTSTRAP, EMPIRICAL, ANALYTIC, DESIGN)
}
