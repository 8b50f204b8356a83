"""The default test, which picks the best that the table and its model allow."""

from localassoc._inference.asymptotic import small_expected
from localassoc._methods.tests.asymptotic import ASYMPTOTIC
from localassoc._methods.tests.bootstrap import BOOTSTRAP
from localassoc._methods.tests.exact import EXACT
from localassoc._methods.tests.permutation import PERMUTATION
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.significance import Significance


class Auto(Test):
    """Exact wherever the model can be shuffled."""

    name = "auto"

    def run(self, plan: Plan) -> Significance:
        if plan.model.steps is None:
            return (BOOTSTRAP if plan.by_minp or small_expected(plan.fit) else ASYMPTOTIC).run(plan)
        return EXACT.run(plan) if plan.findings.n_absent else PERMUTATION.beside(EXACT, plan)


AUTO = Auto()
