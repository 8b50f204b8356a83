"""Whether an association differs between groups: the test of interaction."""

from dataclasses import replace

import numpy as np

from localassoc._inference import asymptotic
from localassoc._inference.bootstrap import bootstrap_test
from localassoc._measures import MEASURES
from localassoc._models.fit import fit_table
from localassoc._models.model import Model, maximal
from localassoc._records.subgroups import Interaction
from localassoc._table import Levels, Table

# The test comes with every subgroup analysis, so it is repeatable without a seed from the user.
_SEED = 0
_RESAMPLES = 1999


def interaction_across(table: Table, first: Model, n_first: int) -> Interaction:
    """Test that the association of the first `n_first` columns is the same across the others.

    The others are merged into one variable. The null keeps the first columns' whole table, and
    lets that variable shift each margin of the first model. For two columns, this is the model
    with no three-way interaction.
    """
    groups = np.unique(table.codes[:, n_first:], axis=0, return_inverse=True)[1].ravel()
    merged = Table(
        Levels(table.columns[: n_first + 1], [*table.levels[:n_first], range(groups.max() + 1)]),
        np.column_stack([table.codes[:, :n_first], groups]),
        table.values,
    )
    # Structural zeros need no mention: they are empty in the margin of the first columns.
    model = Model(maximal([range(n_first), *((*margin, n_first) for margin in first.margins)]))
    fit = fit_table(merged, model, variance=True)
    pearson, g2 = (MEASURES[m].global_value(fit.count, fit.null) for m in ("chisq", "deviance"))
    pvalue = asymptotic.chi_squared_pvalue(pearson, fit.df)
    test = Interaction(pearson, g2, fit.df, pvalue, "asymptotic")
    if fit.df == 0 or not asymptotic.small_expected(fit):
        return test
    drawn = bootstrap_test(fit, merged.shape, model, n_resamples=_RESAMPLES, seed=_SEED)
    # Each of the two can be a little liberal in small tables, so the larger stands.
    pvalue = max(pvalue, drawn.global_pvalue)
    return replace(test, pvalue=pvalue, method="bootstrap", n_resamples=_RESAMPLES, seed=_SEED)
