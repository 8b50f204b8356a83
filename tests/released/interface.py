"""The public interface as a flat mapping of facts, found by using it.

`interface.json` is what this script printed at the released commit, ba434c7. It is never edited
or made again: a later release may have more facts, but must have all of these.
"""

import contextlib
import inspect
import io
import json
import re
import warnings

import localassoc as la
from localassoc._cli import main

# The API reference says that these are internal.
INTERNAL = {"Table.codes", "Table.origin", "Table.values"}
OPERATORS = {
    "Association": ["_repr_html_"],
    "Screen": ["_repr_html_", "__len__"],
    "KernelAssociation": ["_repr_html_"],
}


def run(*arguments):
    """A command's exit code, standard output and standard error."""
    out, err, code = io.StringIO(), io.StringIO(), None
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
    return code, out.getvalue(), err.getvalue()


def results():
    """One result of each shape that frames and saved files have."""
    admissions, salt = la.datasets.admissions(), la.datasets.simulate_salt(300, rng=1)
    plain = la.associate(admissions, ["Admit", "Gender"])
    tested = plain.test(n_resamples=99, rng=1)
    kernel = la.associate_kernel(salt, ["salt", "systolic"])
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
    }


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
        elif callable(member):
            yield path, "function"
            yield from parameter_facts(path, member)
        else:
            yield path, "attribute"


def parameter_facts(path, function):
    required = []
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        # A plot's `**options` may be spelled out. test_options.py tries each of them.
        if one.kind is one.VAR_KEYWORD:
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


def facts():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.LocalassocWarning)
        made = results()
    found = {}
    for owner, thing in objects(made).items():
        found.update(member_facts(owner, thing))
    for name, result in made.items():
        found[f"{name}: columns"] = result.to_frame().columns
        found.update(dict.fromkeys(key_paths(f"{name}: to_dict()", result.to_dict()), "key"))
    for name in la.datasets.__all__:
        frame = getattr(la.datasets, name)()
        found[f"{name}(): columns"] = [f"{name} {kind}" for name, kind in frame.schema.items()]
        found[f"{name}(): rows"] = len(frame)
    for command in re.findall(r"^ +localassoc (\w+) FILE", run("--help")[1], re.MULTILINE):
        found.update(command_facts(command))
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(fact)}" for name, fact in facts().items())
    print("{\n" + ",\n".join(lines) + "\n}")
