"""The app's guards and answers, asked for as its page asks."""

import asyncio
import json
import shlex
import signal
import sys
import threading
from typing import Annotated

import polars as pl
import pytest
import xlsxwriter
from app_driver import EXAMPLES, Refused, running_app
from outputs import printed, run
from reference import DATA

from localassoc._analyses.screen.options import Screening
from localassoc._app import forms
from localassoc._app.jobs import job_lines
from localassoc._app.server import _listener
from localassoc._cli import app as program
from localassoc._cli import serve
from localassoc._core.options.option import Option
from localassoc._stats.progress import ProgressBar


def test_a_request_needs_the_token_and_the_pages_own_host_and_origin(server):
    def get(path=server.path, **headers):
        return server.request("GET", path, **headers)[0]

    def post(path=server.path, **headers):
        return server.request("POST", f"{path}do/start", "{}", **headers)[0]

    assert get() == get(Host=f"localhost:{server.port}") == post(Origin=server.origin) == 200
    socket = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    refused = [
        get("/"),
        get("/app.js"),
        get(f"{server.path[:-2]}/"),
        get("/%C3%A9/"),
        get(Host=f"elsewhere.invalid:{server.port}"),
        get(Origin="http://elsewhere.invalid"),
        get(**socket, Origin=server.origin),
        post(),
        post(Origin="null"),
        post(Origin="http://127.0.0.1"),
        post("/wrong/", Origin=server.origin),
        post(Host="elsewhere.invalid", Origin="http://elsewhere.invalid"),
    ]
    assert set(refused) == {403}
    headers = server.request("GET", server.path)[2]
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert headers["Cache-Control"] == "no-store"


def test_it_listens_to_this_computer_alone():
    with _listener(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_large_upload_is_refused_before_any_of_it_is_sent(server):
    headers = {"Origin": server.origin, "Content-Length": "200000001"}
    code, text, _ = server.request("POST", f"{server.path}upload?name=a.csv", **headers)
    assert code == 413
    assert "200 MB" in (message := json.loads(text)["error"])
    assert "localassoc app FILE" in message


def test_a_tab_cannot_name_a_file_to_read_or_write(server, tmp_path):
    (path := tmp_path / "mine.csv").write_text("a,b\nx,y\nz,w\n")
    choices = server.upload(path)
    with pytest.raises(Refused, match="no longer has this file"):
        server.do("describe", choices=choices | {"file": str(path)})
    with pytest.raises(Refused, match="Unknown option '--codebook'"):
        server.do("describe", choices=choices | {"flags": {"--codebook": [str(path)]}})
    with pytest.raises(Refused, match="Unknown option in the codebook"):
        server.do("load-codebook", name="a.toml", text=f"#: --codebook {path}")
    for flag in ("--output", "--plot", "--labels", "--codebook"):
        asked = {"choices": choices, "question": "subgroups", "flags": {flag: [str(path)]}}
        with pytest.raises(Refused, match=f"Unknown option '{flag}'"):
            server.do("view", asked=asked)
    assert server.request("GET", f"{server.path}../server.py")[0] == 404
    assert server.post("upload?name=../../up.csv", b"a,b\n1,2\n")["name"] == "up.csv"
    assert not list(server.temporary.parent.rglob("up.csv"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal to catch.")
def test_a_named_file_is_read_once_and_nothing_is_left_behind(tmp_path):
    (path := tmp_path / "surgery.xlsx").write_bytes((EXAMPLES / "surgery.xlsx").read_bytes())
    with running_app(tmp_path, path, "--codebook", EXAMPLES / "surgery.toml") as server:
        choices = server.do("start")["named"]
        assert server.do("describe", choices=choices)["size"] == "900 rows, 8 columns"
        path.unlink()
        asked = {"choices": choices, "question": "analyze", "columns": ["DM", "SSI"]}
        assert "DM “Yes” have SSI “Yes”" in server.do("view", asked=asked)["cells"][1][1]
        server.upload(EXAMPLES / "trial.csv")
        assert list(server.temporary.rglob("*.csv"))
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
    assert not list(server.temporary.iterdir())


def test_what_keeps_the_app_from_starting_is_said(server, monkeypatch):
    code, _, err = run("app", "--port", server.port)
    assert (code, f"Cannot listen on port {server.port}" in err) == (2, True)
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    code, _, err = run("app")
    assert (code, 'pip install "localassoc[app]"' in err) == (2, True)
    assert "localassoc app [FILE]" in printed("--help")


def test_work_stops_when_nobody_waits_for_it():
    stopped, give_up = threading.Event(), threading.Event()

    def work():
        try:
            with ProgressBar("Counting", 2) as bar:
                while not give_up.wait(0.001):
                    bar.advance(0)
        finally:
            stopped.set()

    async def leave():
        lines = job_lines(work, str)
        while "Counting" not in await anext(lines):
            pass
        await lines.aclose()

    asyncio.run(leave())
    try:
        assert stopped.wait(60)
    finally:
        give_up.set()


ASKED = {
    "compare": ("births.csv", ["low"], {"--by": ["smoke"], "--given": ["age"], "--event": ["1"]}),
    "table1": ("births.csv", [], {"--by": ["smoke"], "--summary": ["age=mean"]}),
    "within": ("births.csv", ["low"], {"--by": ["smoke"], "--event": ["1"], "--within": ["age"]}),
    "analyze": ("births.csv", ["low", "lwt"], {"--intervals": ["bayes"]}),
    "paired": ("births.csv", ["low", "smoke"], {}),
    "discover": ("trial.csv", [], {"--target": ["drug=drug"], "--resamples": ["99"]}),
    "subgroups": ("trial.csv", ["drug", "postbiom"], {"--by": ["resistance"]}),
    "screen": ("births.csv", [], {"--target": ["low"]}),
    "cooccur": ("reports.csv", ["drug", "event"], {"--case": ["report"]}),
    "kernel": ("births.csv", ["age", "lwt"], {"--resamples": ["19"]}),
}


@pytest.mark.parametrize("question", forms.QUESTIONS)
def test_each_question_gives_the_numbers_of_its_command(server, question, monkeypatch, tmp_path):
    name, columns, flags = ASKED[question]
    choices = server.upload(EXAMPLES / name)
    asked = {"choices": choices, "question": question, "columns": columns, "flags": flags}
    view = server.do("view", asked=asked)
    monkeypatch.chdir(EXAMPLES)
    printed(*shlex.split(view["command"])[1:], "--output", tmp_path / "typed.csv")
    assert server.download(asked, ".csv") == (tmp_path / "typed.csv").read_bytes()
    # Numbers are cut as the page showed them, even by a command that would not cut them.
    if cut := {"compare": "age", "analyze": "lwt", "subgroups": "postbiom"}.get(question):
        assert f"--bins {cut}=quantile:4" in view["command"]


def test_every_analysis_has_a_question_and_every_new_option_a_field():
    commands = {question.command for question in forms.QUESTIONS.values()}
    assert commands == program._COMMANDS.keys() - {"report", "codebook"}
    for question in forms.QUESTIONS.values():
        assert {*question.shown, *question.fixed} <= program._command(question.command).flags

    class More(Screening, total=False):
        """Made up."""

        tone: Annotated[str, Option("--ring-tone", "low|high", "How it rings.", default="low")]

    form = forms.form(forms.QUESTIONS["screen"], forms.Analysis([More], (), run=None))
    (field,) = (field for field in form["folded"] if field["flag"] == "--ring-tone")
    assert (field["label"], field["hint"], field["default"]) == (
        "Ring tone",
        "How it rings.",
        "low",
    )
    assert field["choices"] == [("low", "low"), ("high", "high")]


def levels(server, choices):
    cards = server.do("describe", choices=choices)["columns"]
    return {card["name"]: [(x["name"], x["n"]) for x in card["levels"]] for card in cards}


def test_levels_are_ordered_merged_and_dropped_for_a_whole_grid(server, tmp_path):
    values = [1, 1, 1, 2, 2, 3, 4, 9]
    frame = pl.DataFrame({"q.1": values, 'q "2"': values[::-1], "c": [1, 2] * 4})
    frame.write_parquet(tmp_path / "grid.parquet")
    choices = server.upload(tmp_path / "grid.parquet")
    editor = server.do("editor", choices=choices, name="q.1")
    assert editor["alike"] == ['q "2"']
    names = {"4": "top", "3": "top", "1": "1", "2": "two", "9": "9"}
    edit = editor["edit"] | {
        "levels": [{"value": x, "name": new, "missing": x == "9"} for x, new in names.items()],
        "also": editor["alike"],
    }
    for ordinal in (False, True):
        change = edit | {"ordinal": ordinal}
        edited = choices | {"codebook": server.do("edit", choices=choices, name="q.1", edit=change)}
        merged = [("top", 2), ("1", 3), ("two", 2)]
        assert levels(server, edited) == {"q.1": merged, 'q "2"': merged, "c": [("1", 4), ("2", 4)]}
        assert server.do("editor", choices=edited, name="q.1")["edit"]["ordinal"] == ordinal
    undone = edited | {"codebook": server.do("edit", choices=edited, name="q.1")}
    assert levels(server, undone)["q.1"] == levels(server, choices)["q.1"]


def test_listed_answers_are_shown_and_renamed_as_options(server, tmp_path):
    cells = ["Cat;Dog", "Cat", "Dog", "Fish;Cat", "Fish", "Dog;Fish", "Cat", ""] * 5
    pl.DataFrame({"pets": cells, "b": [1, 2] * 20}).write_csv(tmp_path / "pets.csv")
    choices = server.upload(tmp_path / "pets.csv")
    assert dict(levels(server, choices)["pets"]) == {"Cat": 20, "Dog": 15, "Fish": 15}
    edit = server.do("editor", choices=choices, name="pets")["edit"]
    for level in edit["levels"]:
        level["name"] = "Fish" if level["value"] == "Fish" else "Furry"
    choices["codebook"] = server.do("edit", choices=choices, name="pets", edit=edit)
    assert dict(levels(server, choices)["pets"]) == {"Furry": 30, "Fish": 15}
    asked = {
        "choices": choices,
        "question": "compare",
        "columns": ["pets"],
        "flags": {"--by": ["b"]},
    }
    assert "Furry" in server.do("view", asked=asked)["table"]


def test_choices_come_back_from_their_codebook(server):
    flags = {"--where": ["a = it's #1", 'b = "x\ny"'], "--keep-na": [""], "--strata": ["-s t"]}
    codebook = '[columns."a.b"]\nlabels = { 2 = "B", 1 = "\\"A" }\nbins = [1.5, inf]\n'
    choices = {"file": "", "name": "study.csv", "flags": flags, "codebook": codebook}
    saved = server.do("save-codebook", choices=choices)
    assert server.do("load-codebook", **saved) == {"flags": flags, "codebook": codebook}


def test_the_sheets_and_the_rows_left_out_are_shown(server, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("Old").write_row(0, 0, ["x", "y"])
        sheet = book.add_worksheet("New")
        cases = [["u", "v"], ["w", "z"]] * 150
        for at, row in enumerate([["a", "b"], *cases, [], ["Source: the clinic"]]):
            sheet.write_row(at, 0, row)
    flags = {"--sheet": ["New"], "--skip-rows": ["3"]}
    choices = server.upload(tmp_path / "book.xlsx") | {"flags": flags}
    preview = server.do("describe", choices=choices)["preview"]
    assert (preview["sheets"], preview["sheet"]) == (["Old", "New"], "New")
    marked = {row["number"]: row["role"] for row in preview["rows"] if row["role"] != "case"}
    assert marked == {1: "header", 3: "left out", 303: "left out"}


def test_a_command_says_which_of_the_apps_choices_it_did_not_apply(server, tmp_path):
    flags = {"--where": ["age >= 20"], "--survey-weights": ["lwt"], "--na": ["3"]}
    choices = server.upload(EXAMPLES / "births.csv") | {"flags": flags}
    (book := tmp_path / "book.toml").write_text(server.do("save-codebook", choices=choices)["text"])
    command = ["compare", EXAMPLES / "births.csv", "low", "--by", "smoke", "--codebook", book]
    code, _, err = run(*command, "--na", "3")
    assert code == 0
    assert """applied: "--where 'age >= 20'", '--survey-weights lwt'.""" in err
    code, _, err = run(*command, "--na", "3", "--where", "age >= 20", "--survey-weights", "lwt")
    assert (code, "applied" in err) == (0, False)


def test_a_table_of_zeros_and_ones_is_baskets(server):
    choices = server.upload(EXAMPLES / "births.csv")
    asked = {"choices": choices, "question": "cooccur", "columns": ["low", "smoke", "ht"]}
    pairs = pl.read_csv(server.download(asked, ".csv")).filter(item_1="low", item_2="smoke")
    both = pl.read_csv(EXAMPLES / "births.csv").filter(low=1, smoke=1)
    assert pairs["count"].to_list() == [len(both)]


def test_the_first_rows_show_a_factors_labels(server):
    choices = server.upload(DATA / "r" / "gzip.rds")
    header, *rows = server.do("describe", choices=choices)["preview"]["rows"]
    first = dict(zip(header["cells"], rows[0]["cells"], strict=True))
    assert (first["arm"], first["weight"], first["dose"]) == ("placebo", "61.5", "10")
