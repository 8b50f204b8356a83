"""Fisher's test of a whole table (Freeman and Halton 1951).

With the model's margins fixed, it gives the chance of a table no likelier than the observed one.
"""

from localassoc._inference.fisher.exact import fisher_exact
from localassoc._inference.fisher.gamma import fisher_gamma_pvalues
from localassoc._inference.fisher.method import FisherTest, fisher_test

__all__ = ["FisherTest", "fisher_exact", "fisher_gamma_pvalues", "fisher_test"]
