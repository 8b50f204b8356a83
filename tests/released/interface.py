"""The public interface as a flat mapping of facts, found by using it.

Each file in `PINS` holds the facts of one release that the files before it lack: `interface.json`
those of ba434c7, and `interface-ebd6bcf.json` those of ebd6bcf. They are never edited or made
again: a later release may have more facts, but must have all of these.

In tests/, `python -m released.interface` prints the facts that no file has yet, which are the next
release's file.
"""

import contextlib
import inspect
import json
import re
import warnings
from pathlib import Path

from outputs import run
from reference import ROOT

import localassoc as la

PINS = {"ba434c7": "interface.json", "ebd6bcf": "interface-ebd6bcf.json"}
BIRTHS, CODEBOOK = "examples/births.csv", "tests/data/codebook.toml"
# The API reference says that these are internal.
INTERNAL = {"Table.codes", "Table.origin", "Table.sample", "Table.values"}
# It says the same of every constructor but these.
CONSTRUCTORS = {"la.Design"}
OPERATORS = {
    "Association": ["_repr_html_"],
    "Screen": ["_repr_html_", "__len__"],
    "KernelAssociation": ["_repr_html_"],
    "Comparison": ["_repr_html_"],
    "Patterns": ["_repr_html_", "__len__"],
    "cooccur()": ["_repr_html_"],
}


def pinned():
    """The facts of each release, by its commit."""
    return {
        commit: json.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))
        for commit, name in PINS.items()
    }


def results():
    """One result of each shape that frames and saved files have."""
    # A result names its files as it was given them.
    with warnings.catch_warnings(), contextlib.chdir(ROOT):
        warnings.simplefilter("ignore", la.LocalassocWarning)
        return tables() | comparisons() | searches() | items() | surveys()


def tables():
    admissions, salt = la.datasets.admissions(), la.datasets.simulate_salt(300, rng=1)
    plain = la.associate(admissions, ["Admit", "Gender"])
    tested = plain.test(n_resamples=99, rng=1)
    kernel = la.associate_kernel(salt, ["salt", "systolic"])
    pair = ["Admit", "Gender"]
    wide = la.Table.from_counts(
        [[2 + row * column % 11 for column in range(8)] for row in range(7)]
    )
    words = {
        "word": [f"w{number}" for number in range(13)] * 2,
        "corpus": ["a"] * 13 + ["b"] * 13,
        "n": list(range(1, 27)),
    }
    prepared = la.associate(
        BIRTHS,
        ["low", "lwt"],
        where="age >= 18",
        codebook=CODEBOOK,
        levels={"low": ["Yes", "No"]},
        pool_below=2,
        sort="value",
    )
    return {
        "plain": plain,
        "tested": tested,
        "bayes": plain.intervals(rng=1),
        "earlier counts": plain.intervals(prior=[[1, 2], [3, 4]], rng=1),
        "bootstrap": plain.intervals("bootstrap", rng=1),
        "grouped": la.associate(admissions).test(groups=[[1, 2]], n_resamples=99, rng=1),
        "binned": la.associate(salt, ["sex", "age"], bins={"age": 3}, min_count=50),
        "name taken": la.associate({"count": ["a", "b"] * 9, "local": ["x", "y", "z"] * 6}),
        "pooled": la.associate(admissions, given="Dept").pooled(),
        "subgroups": tested.subgroups(admissions, "Dept", alpha=0.05),
        "pairs": la.screen(salt.with_columns(constant=1), rng=1),
        "triples": la.screen(admissions, order=3, target="Admit", rng=1),
        "kernel": kernel,
        "kernel tested": kernel.test(n_resamples=19, rng=1),
        "kernel categorical": la.associate_kernel(salt, ["sex", "salt"]),
        "empirical": la.associate(wide, measure="lift").intervals("empirical"),
        "analytic": la.associate(admissions, pair, measure="odds_ratio").intervals("analytic"),
        "percent": la.associate(admissions, pair, percent="row"),
        "keywords": la.associate(words, weights="n", measure="llr").test("asymptotic"),
        "prepared": prepared.test(n_resamples=99, rng=1).intervals(n_resamples=200, rng=1),
        "detail": la.screen(admissions, rng=1).detail(),
        "kernel prepared": la.associate_kernel(
            BIRTHS, ["low", "age"], where="lwt > 100", codebook=CODEBOOK
        ).test(n_resamples=19, rng=1),
    }


def comparisons():
    options = {"codebook": CODEBOOK, "rng": 1}
    return {
        "shares": la.compare(BIRTHS, ["race", "lwt"], "low", **options),
        "numbers": la.compare(BIRTHS, ["age", "ftv"], "smoke", rng=1),
        "risks": la.compare(BIRTHS, "low", "lwt", event="Yes", title="Risks", **options),
        "adjusted risks": la.compare(
            BIRTHS, "low", "race", event="Yes", given="age", reference={"race": "White"}, **options
        ),
        "tick boxes": la.compare(BIRTHS, "Risks", "low", **options),
    }


def searches():
    admissions, options = la.datasets.admissions(), {"n_resamples": 99, "rng": 1}
    trial = {
        "age": ["young"] * 4 + ["old"] * 4,
        "arm": ["drug", "drug", "placebo", "placebo"] * 2,
        "well": ["yes", "no"] * 4,
        "n": [90, 10, 40, 60, 40, 60, 45, 55],
    }
    return {
        "screened tick boxes": la.screen(
            BIRTHS, ["low", "race", "smoke", "ht", "ui"], codebook=CODEBOOK, rng=1
        ),
        "patterns": la.discover(admissions, "Admit=Admitted", **options),
        "patterns given": la.discover(admissions, "Admit=Admitted", given="Gender", **options),
        "patterns of exposure": la.discover(
            trial, "well=yes", weights="n", exposure="arm=drug", **options
        ),
        "patterns in numbers": la.discover(
            la.datasets.simulate_salt(300, rng=1),
            "sensitive=yes",
            columns=["age"],
            n_resamples=0,
            rng=1,
        ),
    }


def reports():
    """Cases that each list some drugs and events."""
    return {
        "drugs": ["a;b", "a", "b;c", "d", "e;f", "a;f;g", "g", "c;e"] * 27,
        "events": ["s", "t;u", "v", "w", "x;y", "z", "s;z", "u", "y"] * 24,
        "sex": ["f"] * 100 + ["m"] * 116,
    }


def items():
    two = la.cooccur(reports(), ["drugs", "events"], split=";")
    given = la.cooccur(reports(), ["drugs", "events"], split=";", given="sex")
    return {
        "items": two,
        "signals": two.test(rng=1).intervals("empirical"),
        "items given": given.test(rng=1),
        "baskets": la.cooccur(reports(), ["drugs"], split=";").test(rng=1),
        "baskets by length": la.cooccur(reports(), ["drugs"], split=";", by_length=True),
    }


def surveys():
    rows = range(300)
    data = la.datasets.simulate_salt(300, rng=1).to_dict(as_series=False) | {
        "weight": [1 + row % 7 / 2 for row in rows],
        "stratum": [row % 3 for row in rows],
        "cluster": [row % 12 for row in rows],
        "region": [f"r{row % 5 % 2}" for row in rows],
    }
    design = la.Design(weights="weight", strata="stratum", clusters="cluster")
    pair = ["sex", "sensitive"]
    plain = la.associate(data, pair, design=design)
    return {
        "design": plain,
        "design tested": plain.test().intervals("design"),
        "design given": la.associate(data, pair, given="region", design=design).test(),
        "design pairs": la.screen(data, [*pair, "region"], design=design, rng=1),
        "design shares": la.compare(data, "sensitive", "sex", design=design, rng=1),
        "design risks": la.compare(data, "sensitive", "sex", event="yes", design=design, rng=1),
    }


def frames(name, result):
    """Each frame of a result, with the name of the fact that lists its columns."""
    yield f"{name}: columns", result.to_frame()
    if isinstance(result, la.Comparison):
        yield f"{name}, tests: columns", result.tests


def objects(made):
    """The modules, and an instance of each class that a user is handed."""
    two = la.datasets.admissions().select("Admit", "Gender")
    shares = la.zebu.estimate_prob(two)
    return {
        "la": la,
        "la.datasets": la.datasets,
        "la.zebu": la.zebu,
        "Association": made["plain"],
        "Screen": made["pairs"],
        "KernelAssociation": made["kernel"],
        "Comparison": made["risks"],
        "Patterns": made["patterns"],
        "cooccur()": made["items"],
        "Design": la.Design(weights="weight"),
        "Table": made["binned"].table,
        "Bins": made["binned"].table.bins["age"],
        "interaction": made["subgroups"].interaction,
        "lassie()": la.zebu.lassie(two),
        "preprocess()": la.zebu.preprocess(two),
        "estimate_prob()": shares,
        "local_association()": la.zebu.local_association(shares),
    }


def member_facts(owner, thing):
    public = [name for name in dir(thing) if not name.startswith("_")]
    for name in getattr(thing, "__all__", public + OPERATORS.get(owner, [])):
        path, member = f"{owner}.{name}", getattr(thing, name)
        if path in INTERNAL:
            continue
        if inspect.isclass(member):
            yield path, "class"
            if path in CONSTRUCTORS:
                yield from parameter_facts(path, member)
        elif callable(member):
            yield path, "function"
            yield from parameter_facts(path, member)
        else:
            yield path, "attribute"


def parameter_facts(path, function):
    required = []
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        # A plot's `**options` may be spelled out. test_options.py tries each of them.
        if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            continue
        place = "" if one.kind is one.KEYWORD_ONLY else f" at {position}"
        default = "required" if one.default is one.empty else f"default {one.default!r}"
        yield f"{path}({one.name})", f"{one.kind.description}{place}, {default}"
        if one.default is one.empty:
            required.append(one.name)
    yield f"{path} requires", sorted(required)


def key_paths(path, value):
    """The path of every key in JSON data. The items of a list share one path."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from key_paths(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(f"{path}[]", inner)


def command_facts(command):
    usage, _, text = run(command, "--help")[1].partition("\n\n")
    yield f"{command} requires", sorted(re.findall(r"--[\w-]+", re.sub(r"\[.*?\]", "", usage)))
    # An entry starts two spaces in, and its further lines are indented more.
    for entry in re.findall(r"^  (-.*(?:\n   .*)*)", text, re.MULTILINE):
        spelling, _, words = entry.replace("\n", " ").partition("  ")
        default = re.search(r"Default: (\S+)\.( |$)", " ".join(words.split()))
        for flag in re.findall(r"(?:^|, )(--?[\w-]+)", spelling):
            yield f"{command} {flag}", "switch" if spelling.split()[-1][0] == "-" else "value"
            if default:
                yield f"{command} {flag} default", default[1]


def facts(made):
    found = {}
    for owner, thing in objects(made).items():
        found.update(member_facts(owner, thing))
    for name, result in made.items():
        found.update((fact, list(frame.columns)) for fact, frame in frames(name, result))
        found.update(dict.fromkeys(key_paths(f"{name}: to_dict()", result.to_dict()), "key"))
    for name in la.datasets.__all__:
        frame = getattr(la.datasets, name)()
        found[f"{name}(): columns"] = [f"{name} {kind}" for name, kind in frame.schema.items()]
        found[f"{name}(): rows"] = len(frame)
    for command in re.findall(r"^ +localassoc (\w+) FILE", run("--help")[1], re.MULTILINE):
        found.update(command_facts(command))
    return found


if __name__ == "__main__":
    known = {name: fact for release in pinned().values() for name, fact in release.items()}
    new = {name: fact for name, fact in facts(results()).items() if known.get(name) != fact}
    lines = (f"{json.dumps(name)}: {json.dumps(fact)}" for name, fact in new.items())
    print("{\n" + ",\n".join(lines) + "\n}")
