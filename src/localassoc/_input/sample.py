"""From counted rows to the sums that a sample design needs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from localassoc._arrays import Ints
from localassoc._errors import InputError
from localassoc._input.counting import CASES, Counted, CountQuery
from localassoc._input.design import CLUSTER, SQUARES, STRATUM, WEIGHT
from localassoc._input.engines import EngineSource
from localassoc._input.labels import Labels, label_column
from localassoc._input.matching import silent
from localassoc._input.prepare import Prepared
from localassoc._input.source import Recoding, Source, no_rows
from localassoc._table.cells import sum_by
from localassoc._table.levels import match_levels
from localassoc._table.sample import Sample
from localassoc._text import plural


def counted_sample(prepared: Prepared) -> tuple[Counted, Sample]:
    """The merged rows that have weight, and an entry for each, in no cell as yet."""
    counted = prepared.counted()
    if not len(counted.frame):
        raise no_rows()
    sample = _sample(prepared, counted.frame)
    kept = sample.weights > 0
    if kept.all():
        return counted, sample
    if not kept.any():
        raise InputError(
            f"No rows are left: every weight in {sample.design.weights!r} is 0. Check that it is "
            "the right weight."
        )
    unweighted = plural(int(sample.rows[~kept].sum()), "row")
    prepared.source.remarks.notes.append(
        f"Left out, but for the variance: {unweighted} of weight 0."
    )
    entries = {
        name: getattr(sample, name)[kept]
        for name in ("group", "codes", "weights", "squares", "rows")
    }
    return replace(counted, frame=counted.frame.filter(pl.Series(kept))), replace(sample, **entries)


def _sample(prepared: Prepared, counted: pl.DataFrame) -> Sample:
    """Its groups include the clusters that `where` left out, as a domain's variance needs."""
    design, source = prepared.origin.design, prepared.source
    assert design is not None
    names = {key: name for key, name in prepared.query.sampling.items() if key != WEIGHT}
    rows = _rows(counted)
    kept = {key: _labels(source, name, counted[key], rows, key) for key, name in names.items()}
    drawn, drawn_rows = _all_rows(prepared, names) if prepared.conditions else (kept, rows)
    if prepared.conditions:
        kept = {
            key: own._replace(codes=match_levels(own.levels, drawn[key].levels)[own.codes])
            for key, own in kept.items()
        }
    strata, clusters = (drawn[k].levels if k in drawn else (None,) for k in (STRATUM, CLUSTER))
    keys = _group_keys(drawn, len(clusters), len(drawn_rows))
    groups, group = np.unique(keys[keys >= 0], return_inverse=True)
    units = sum_by(group, drawn_rows[keys >= 0], len(groups))
    if prepared.conditions:
        group = np.searchsorted(groups, _group_keys(kept, len(clusters), len(rows)))
    weights, squares = (
        counted[key].to_numpy() if design.weights else rows.astype(np.float64)
        for key in (WEIGHT, SQUARES)
    )
    if design.clusters and len(groups) > len(clusters):
        source.remarks.notes.append(
            f"A label of {design.clusters!r} that recurs in another stratum is another cluster."
        )
    stratum, cluster = np.divmod(groups, len(clusters))
    return Sample(
        design,
        group,
        np.empty((len(rows), 0), dtype=np.int64),
        weights,
        squares,
        rows,
        stratum,
        np.ones_like(units) if design.clusters else units,
        strata,
        tuple(clusters[at] for at in cluster.tolist()) if design.clusters else None,
    )


def _rows(counted: pl.DataFrame) -> Ints:
    if CASES in counted.columns:
        return counted[CASES].to_numpy().astype(np.int64)
    return np.ones(len(counted), dtype=np.int64)


def _labels(source: Source, name: str, stored: pl.Series, rows: Ints, role: str) -> Labels:
    # Not recoded: merging strata by `levels` would also merge their clusters of the same label.
    labels = label_column(source, name, stored, rows)
    if (gaps := labels.codes < 0).any():
        raise InputError(
            f"{source.place(name, stored[int(gaps.argmax())])} has no {role} "
            f"({rows[gaps].sum():,} of the rows in all), so the variance cannot be found. Fill it "
            f"in, or leave such rows out with where (--where '{name} is not missing')."
        )
    if source.recodings.get(name, Recoding()).renames:
        source.remarks.notes.append(f"The design uses {name!r} as it is stored, not as recoded.")
    return labels


def _all_rows(prepared: Prepared, names: Mapping[str, str]) -> tuple[dict[str, Labels], Ints]:
    """The strata and clusters of the rows before `where`, and the number of rows of each."""
    source = silent(prepared.source.unfiltered)
    if not names:
        return {}, np.array([_n_rows(source, prepared.conditions[0].column)])
    counted = replace(prepared, source=source, query=CountQuery((), None, {}, sampling=names))
    frame = counted.counted().frame
    return {key: label_column(source, name, frame[key]) for key, name in names.items()}, _rows(
        frame
    )


def _n_rows(source: Source, name: str) -> int:
    if isinstance(source, EngineSource):
        return source.n_rows()
    return sum(
        len(batch.columns[name]) if batch.repeats is None else int(batch.repeats.sum())
        for batch in source.tallies([name])
    )


def _group_keys(labels: Mapping[str, Labels], n_clusters: int, size: int) -> Ints:
    """-1 for a row with no stratum or no cluster, which `where` left out of the sample."""
    stratum, cluster = (
        labels[key].codes if key in labels else np.zeros(size, dtype=np.int64)
        for key in (STRATUM, CLUSTER)
    )
    return np.where((stratum < 0) | (cluster < 0), -1, stratum * n_clusters + cluster)
