"""The command that repeats a result, or the Python call where no command can."""

import itertools
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from localassoc._records.association import Findings
from localassoc._records.screen import ScreenFindings
from localassoc._render.document import settings
from localassoc._table import level_label

# A result's saved form, without its cells.
Saved = Mapping[str, Any]
Keywords = dict[str, Any]

# What the library and the command line both assume, and so need not be told.
_DEFAULTS = {
    "missing": "drop",
    "min_count": 0,
    "alternative": "two-sided",
    "adjust": "BH",
    "level": 0.95,
    "order": 2,
}
# The options that the command line spells differently.
_FLAGS = {
    "margins": "margin",
    "structural_zeros": "structural-zero",
    "groups": "group",
    "n_resamples": "resamples",
    "rng": "seed",
    "na_values": "na",
    "format": "input-format",
}
_WIDTH = 88


@dataclass(frozen=True)
class Repeat:
    """What to run: a line for a POSIX shell, or Python."""

    text: str
    is_python: bool
    # The data were not read from a file, so the reader must supply them.
    needs_data: bool


def repeat_analysis(findings: Findings) -> Repeat:
    """How to get this result again."""
    saved = settings(findings)
    command = _subgroups_command(saved) if saved["subgroups"] else _analyze_command(saved)
    return _choose(command, _python(saved), saved["source"])


def repeat_screen(found: ScreenFindings) -> Repeat:
    """How to get this screen again."""
    source = found.origin.to_saved()
    keywords = _told(
        target=found.target,
        order=found.order,
        **_counting(source),
        adjust=found.adjust,
        max_levels=found.max_levels,
        rng=found.seed,
    )
    columns = list(found.asked or ())
    call = _call("la.screen", _data(source), *([repr(columns)] if columns else []), **keywords)
    return _choose(_command("screen", source, columns, keywords), [f"result = {call}"], source)


def _choose(command: list[str] | None, python: list[str], source: Saved) -> Repeat:
    needs_data = source["file"] in (None, "-")
    # A control character would not survive being copied from a page; Python spells it out.
    if command and all(word.isprintable() for word in command):
        return Repeat(shlex.join(command), False, needs_data)
    return Repeat("\n".join(["import localassoc as la", "", *python]), True, needs_data)


def _told(**keywords: Any) -> Keywords:
    """The keywords that say something."""
    return {
        name: value
        for name, value in keywords.items()
        if value not in (None, [], {}, _DEFAULTS.get(name))
    }


def _counting(source: Saved) -> Keywords:
    # A cross-table is its own counts.
    weights = None if source["read_options"].get("crosstab") else source["weights"]
    return {"weights": weights, "bins": source["bins"], "missing": source["missing"]}


def _associating(saved: Saved) -> Keywords:
    model = saved["model"]
    independent = all(len(margin) == len(model["given"]) + 1 for margin in model["margins"])
    return _told(
        measure=saved["measure"],
        **_counting(saved["source"]),
        given=model["given"],
        margins=None if independent else model["margins"],
        structural_zeros=_zeros(saved),
        pool_below=saved["source"]["pool_below"],
        min_count=saved["min_count"],
    )


def _zeros(saved: Saved) -> str | list[list[str]]:
    model = saved["model"]
    zeros = [list(map(level_label, cell)) for cell in model["structural_zeros"]]
    free = [axis for axis, name in enumerate(model["columns"]) if name not in model["given"]]
    if zeros and len(free) == 2:
        levels = (map(level_label, saved["levels"][name]) for name in model["columns"])
        same = [list(cell) for cell in itertools.product(*levels) if cell[free[0]] == cell[free[1]]]
        if zeros == same:
            return "diagonal"
    return zeros


def _testing(saved: Saved) -> Keywords | None:
    test = saved["test"]
    names = ("method", "alternative", "adjust", "groups", "n_resamples")
    return test and _told(**{name: test[name] for name in names}, rng=test["seed"])


def _bounding(saved: Saved) -> Keywords | None:
    spans = saved["intervals"]
    return spans and _told(
        method=spans["method"],
        level=spans["level"],
        prior=spans["prior_strength"],
        n_resamples=spans["n_resamples"],
        rng=spans["seed"],
    )


def _dividing(saved: Saved) -> Keywords:
    made = saved["subgroups"]
    return _told(by=saved["columns"][1:], thresholds=made["thresholds"], alpha=made["alpha"])


def _inference_options(saved: Saved) -> Keywords | None:
    """The test and the intervals as options; None if they need two seeds, or earlier counts."""
    test, spans = _testing(saved) or {"method": "none"}, _bounding(saved)
    options = {"test": test.pop("method"), **test}
    if not spans:
        return options
    if saved["intervals"]["prior_cells"] or options.get("rng", spans["rng"]) != spans["rng"]:
        return None
    return {**options, "intervals": spans.pop("method"), "draws": spans.pop("n_resamples"), **spans}


def _analyze_command(saved: Saved) -> list[str] | None:
    inference = _inference_options(saved)
    if inference is None:
        return None
    options = {**_associating(saved), "pooled": bool(saved["pooled"]), **inference}
    return _command("analyze", saved["source"], saved["model"]["columns"], options)


def _subgroups_command(saved: Saved) -> list[str] | None:
    """The command reads one file, and tests both analyses in one way."""
    first, source = saved["subgroups"]["first"], saved["source"]
    inference = _inference_options(saved)
    alike = ("file", "read_options", "weights")
    if first["subgroups"] or any(first["source"][name] != source[name] for name in alike):
        return None
    if inference is None or "groups" in inference:
        return None
    if saved["subgroups"]["alpha"] is not None:
        earlier = _testing(first) or {}
        inference |= _told(groups=earlier.pop("groups", None))
        if earlier != _testing(saved):
            return None
    options = _associating(first) | _told(bins={**first["source"]["bins"], **source["bins"]})
    options |= {"pooled": bool(first["pooled"]), **_dividing(saved), **inference}
    options["thresholds"] = [options["thresholds"]]
    return _command("subgroups", source, first["model"]["columns"], options)


def _command(name: str, source: Saved, columns: Sequence[str], options: Saved) -> list[str] | None:
    reading = dict(source["read_options"])
    if source["file"] is None or isinstance(reading.get("sheet"), int):
        return None
    if "na_values" in reading:
        reading["keep_na"] = "NA" not in reading["na_values"]
        reading["na_values"] = [text for text in reading["na_values"] if text != "NA"]
    if reading.get("separator") == "\t":
        reading["separator"] = "tab"
    flags = []
    for option, value in {**options, **reading}.items():
        flag = f"--{_FLAGS.get(option, option.replace('_', '-'))}"
        if isinstance(value, bool):
            flags += [flag] * value
            continue
        for word in _words(value):
            flags += [f"{flag}={word}"] if word.startswith("-") else [flag, word]
    named = [source["file"], *columns]
    if any(word.startswith("-") and word != "-" for word in named):
        return ["localassoc", name, *flags, "--", *named]
    return ["localassoc", name, *named, *flags]


def _words(value: Any) -> list[str]:
    """An option's value, as one word for each time that the option is given."""
    if isinstance(value, Mapping):
        return [f"{column}={_word(spec)}" for column, spec in value.items()]
    return list(map(_word, value if isinstance(value, list) else [value]))


def _word(value: Any) -> str:
    if not isinstance(value, list):
        return str(value)
    return ",".join(
        '"' + item.replace('"', '""') + '"' if {",", '"'} & set(item) or item[:1] in " " else item
        for item in map(str, value)
    )


def _python(saved: Saved, tested: bool = True) -> list[str]:
    source = saved["source"]
    if made := saved["subgroups"]:
        keywords = _dividing(saved) | _told(
            bins=source["bins"], weights=_counting(source)["weights"]
        )
        lines = _python({**made["first"], "intervals": None}, tested=made["alpha"] is not None)
        calls = [_call("result.subgroups", _data(source), **keywords)]
    else:
        lines, columns = [], repr(saved["model"]["columns"])
        calls = [_call("la.associate", _data(source), columns, **_associating(saved))]
    if saved["pooled"]:
        calls.append("result.pooled()")
    if tested and (test := _testing(saved)):
        calls.append(_call("result.test", **test))
    if spans := _bounding(saved):
        extra = []
        if cells := saved["intervals"]["prior_cells"]:
            lines.append(f"earlier = {_earlier(saved['model']['columns'], cells)}")
            extra = ["prior=earlier"]
            del spans["prior"]
        calls.append(_call("result.intervals", *extra, **spans))
    return [*lines, *(f"result = {call}" for call in calls)]


def _earlier(columns: Sequence[str], cells: Iterable[Saved]) -> str:
    rows = [[*cell["levels"], cell["count"]] for cell in cells]
    count = "count" + "_" * max(map(len, columns)) * ("count" in columns)
    data = dict(zip([*columns, count], map(list, zip(*rows, strict=True)), strict=True))
    return _call("la.tabulate", repr(data), weights=count, missing="level")


def _data(source: Saved) -> str:
    if source["file"] in (None, "-"):
        return "data"
    path = repr(source["file"])
    return _call("la.read", path, **source["read_options"]) if source["read_options"] else path


def _call(function: str, /, *written: str, **keywords: Any) -> str:
    parts = [*written, *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(line := f"{function}({', '.join(parts)})") <= _WIDTH:
        return line
    return f"{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"
