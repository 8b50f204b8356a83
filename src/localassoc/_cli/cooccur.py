"""`localassoc cooccur`."""

from localassoc._cli.analyze import inferred
from localassoc._cli.output import Output, check_outputs, deliver
from localassoc._cli.parser import Argument, Command, CommandLine
from localassoc._options.data import NaturalPreparing, Reading
from localassoc._options.design import DESIGN_FLAGS
from localassoc._request.cooccur import Cooccurring
from localassoc._request.options import Estimating, Testing

_ITEMS = Argument("COLUMN", "One or two columns of items. None: a basket a line.", several=True)


def cooccur(line: CommandLine) -> None:
    """Rank the items that cases list together: drugs and events, baskets, words."""
    from localassoc._analyses.cooccur import cooccur

    check_outputs(line)
    deliver(line, inferred(line, cooccur(line.data, line.columns, **line.options(Cooccurring))))


COMMAND = Command(
    cooccur,
    [_ITEMS],
    [Cooccurring, NaturalPreparing, Testing, Estimating, Output, Reading],
    refused=[*DESIGN_FLAGS, "--group"],
)
