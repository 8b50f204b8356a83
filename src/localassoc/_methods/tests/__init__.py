"""The tests of a table's cells."""

from localassoc._methods.tests.asymptotic import ASYMPTOTIC
from localassoc._methods.tests.auto import AUTO
from localassoc._methods.tests.bootstrap import BOOTSTRAP
from localassoc._methods.tests.design import DESIGN
from localassoc._methods.tests.exact import EXACT
from localassoc._methods.tests.permutation import PERMUTATION
from localassoc._methods.tests.plan import Test

TESTS: dict[str, Test] = {
    test.name: test for test in (AUTO, EXACT, PERMUTATION, ASYMPTOTIC, BOOTSTRAP, DESIGN)
}

__all__ = ["ASYMPTOTIC", "PERMUTATION", "TESTS", "Test"]
