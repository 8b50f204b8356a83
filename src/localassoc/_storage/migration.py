"""Filling in what results of the first release lack: above all, the request.

They have format version 1, as today's do. A key that is absent is what tells them apart.
"""

import itertools

import numpy as np

from localassoc._arrays import Floats
from localassoc._records.request import Call
from localassoc._request.functions import recorded, recorded_bandwidth, recorded_prior
from localassoc._storage.document import request_to_json, saved_origin
from localassoc._storage.kernel import grid_numbers
from localassoc._storage.records import Document, floats, to_json
from localassoc._table import level_label


def migrated(document: Document) -> Document:
    """The document with every key that today's results have."""
    if "request" in document:
        return document
    kinds = {"association": _association, "screen": _screen, "kernel": _kernel}
    return kinds[document["kind"]](document)


def _association(saved: Document) -> Document:
    made = saved["subgroups"]
    if made:
        made = {**made, "adjust": made["alpha"] and made["first"]["test"]["adjust"]}
    return {**saved, "subgroups": made, "request": request_to_json(tuple(_calls(saved)))}


def _calls(saved: Document) -> list[Call]:
    model, made, test, spans = (saved[key] for key in ("model", "subgroups", "test", "intervals"))
    if made:
        first = {**made["first"], "intervals": None}
        origin = saved_origin(first["source"])
        earlier = _calls(first if made["alpha"] else {**first, "test": None})
        calls = [Call(one.function, one.arguments, one.origin or origin) for one in earlier]
        rule = {name: made[name] for name in ("thresholds", "alpha")}
        calls.append(recorded("subgroups", by=saved["columns"][1:], **rule))
    else:
        independent = all(len(margin) == len(model["given"]) + 1 for margin in model["margins"])
        calls = [
            recorded(
                "associate",
                model["columns"],
                measure=saved["measure"],
                given=model["given"],
                margins=None if independent else model["margins"],
                structural_zeros=_zeros(saved),
                min_count=saved["min_count"],
            )
        ]
    if saved["pooled"]:
        calls.append(recorded("pooled"))
    if test:
        calls.append(recorded("test", **test, rng=test["seed"]))
    if spans:
        earlier_counts = [(cell["levels"], cell["count"]) for cell in spans["prior_cells"]]
        prior = recorded_prior(model["columns"], earlier_counts) or spans["prior_strength"]
        calls.append(recorded("intervals", **spans, prior=prior, rng=spans["seed"]))
    return calls


def _zeros(saved: Document) -> object:
    model, zeros = saved["model"], saved["model"]["structural_zeros"]
    free = [axis for axis, name in enumerate(model["columns"]) if name not in model["given"]]
    if zeros and len(free) == 2:
        cells = itertools.product(*(saved["levels"][name] for name in model["columns"]))
        if zeros == [list(c) for c in cells if level_label(c[free[0]]) == level_label(c[free[1]])]:
            return "diagonal"
    return zeros


def _screen(saved: Document) -> Document:
    options = {name: saved[name] for name in ("target", "order", "adjust", "max_levels")}
    call = recorded("screen", saved["asked"], **options, rng=saved["seed"])
    return {**saved, "request": request_to_json((call,)), "tables": None}


def _kernel(saved: Document) -> Document:
    """The counts were not saved, so they and the axes' scores are estimated, for display alone."""
    options = {name: saved[name] for name in ("measure", "bandwidth", "categorical", "min_count")}
    options["bandwidth"] = recorded_bandwidth(saved["bandwidth"])
    calls = [recorded("associate_kernel", saved["columns"], **options)]
    if test := saved["test"]:
        calls.append(recorded("test", n_resamples=test["n_resamples"], rng=test["seed"]))
    count, expected = (floats(saved[name], name) for name in ("count", "expected_count"))
    axes, shares = [], []
    for index, (points, width) in enumerate(zip(saved["grid"], saved["bandwidth"], strict=True)):
        near = expected.sum(axis=1 - index)
        if width is None:
            axes.append({"kind": "number", "low": [], "high": [], "score": []})
            shares.append(near)
            continue
        dated = isinstance(points[1], str) and points[1] != "inf"
        kind = "number" if not dated else "datetime" if "T" in points[1] else "date"
        middle, (score, share) = grid_numbers(points, kind), _normal_scores(near, width)
        axes.append(to_json({"kind": kind, "low": middle, "high": middle, "score": score}))
        shares.append(share)
    cells = np.maximum(count / np.maximum(expected, 1e-300), 1e-12)
    for _ in range(20):
        cells *= (shares[0] / shares[0].sum() / cells.sum(axis=1))[:, None]
        cells *= shares[1] / shares[1].sum() / cells.sum(axis=0)
    return {
        **saved,
        "request": request_to_json(tuple(calls)),
        "unit": "cases" if saved["n"] % 1 == 0 else "weights",
        "has_counts": False,
        "cells": (saved["n"] * cells).tolist(),
        "axes": axes,
    }


def _normal_scores(near: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Each point's score and its share of the cases, from the smoothed margin.

    Normal scores smoothed by a Gaussian kernel make a Gaussian bell, whose height gives the score.
    """
    from scipy.special import ndtr

    side = np.sign(np.arange(len(near)) - near.argmax())
    score = side * np.sqrt(2 * (1 + bandwidth**2) * np.log(near.max() / near))
    score = np.maximum.accumulate(score) + 1e-3 * np.arange(len(near))
    return score, np.maximum(
        np.diff(ndtr((score[1:] + score[:-1]) / 2), prepend=0, append=1), 1e-12
    )
