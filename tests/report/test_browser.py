"""Reports in headless Chromium."""

import warnings

import numpy as np
import pytest
from outputs import report_of
from plots.cases import LONG, case, counted, random, screened

import localassoc as la

MARKUP = ["<b id=bold>x</b>", "</td><script>document.title='run'</script>", "\"'><i id=bold>&amp;"]
RESULTS = {
    "hair_eye": lambda: case("hair_eye"),
    "infinite": lambda: case("infinite"),
    "long": lambda: random((2, 2), levels={LONG[2] * 2: LONG[:2], "b": LONG[2:]}),
    "markup": lambda: random((3, 2), levels={MARKUP[0]: MARKUP, "</title>{{ 1 }}": [1, 2]}).test(
        "exact"
    ),
    "large": lambda: random((60, 60), 4).test("asymptotic"),
    "nothing listed": lambda: counted([[1, 2], [3, 4]], min_count=9).test("exact"),
    "screen": screened,
    "quiet screen": lambda: la.screen({"a": [1, 1, 2, 2] * 9, "b": [1, 2, 1, 2] * 9}, rng=1),
}


@pytest.fixture
def visit(browser, tmp_path_factory):
    """Opens a report offline. Any message on the console, or any request, fails the test."""
    folder = tmp_path_factory.getbasetemp()
    trouble, contexts = [], []

    def visit(name, **options):
        path = folder / f"report {name}.html"
        if not path.exists():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", la.LocalassocWarning)
                RESULTS[name]().save(path)
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        own = (path.as_uri(), "data:")
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("request", lambda sent: sent.url.startswith(own) or trouble.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield visit
    for context in contexts:
        context.close()
    assert trouble == []


def column(page, number):
    return page.locator(f"#table tbody tr:visible td:nth-child({number})").all_text_contents()


def test_the_page_opens_with_findings_and_has_every_part(visit):
    page = visit("hair_eye")
    assert page.locator("h2").all_inner_texts() == [
        "Findings",
        "Plots",
        "Cells",
        "Warnings and notes",
        "Methods",
        "Repeat the analysis",
    ]
    assert "seen 94 times where 46 were expected" in page.locator("#findings li").first.inner_text()
    assert "do not show that one thing causes another" in page.inner_text("#findings")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert page.inner_text("pre") == report_of(case("hair_eye")).repeat.text


def test_sorting_is_by_number(visit):
    page, result = visit("hair_eye"), case("hair_eye")
    counts = [str(count) for count in np.sort(result.count, axis=None)]
    page.get_by_role("button", name="Seen").click()
    assert column(page, 3) == counts
    page.keyboard.press("Enter")
    assert column(page, 3) == counts[::-1]
    assert page.locator("th[aria-sort=descending]").all_inner_texts() == ["Seen"]
    page.get_by_role("button", name="Adjusted p").click()
    assert column(page, 9)[:3] == ["2.3e-21***", "4.2e-19***", "1.3e-08***"]
    page.get_by_role("button", name="Hair").click()
    assert column(page, 1)[::4] == ["Black", "Blond", "Brown", "Red"]


def test_minus_infinity_sorts_lowest(visit):
    page = visit("infinite")
    page.get_by_role("button", name="PMI").click()
    assert (
        list(map(float, column(page, 5))) == np.sort(case("infinite").local.round(2), None).tolist()
    )


def test_filtering(visit):
    page = visit("hair_eye")
    page.get_by_label("Filter").fill("BLOND")
    assert column(page, 1) == ["Blond"] * 4
    page.get_by_label("Significant only").check()
    assert sorted(column(page, 2)) == ["Blue", "Brown", "Hazel"]
    assert page.get_by_role("status").inner_text() == "Filtered: 3 of 16 rows."
    page.get_by_label("Filter").fill("blue blond")
    assert column(page, 3) == ["94"]
    page.get_by_label("Filter").fill("(")
    assert column(page, 1) == []
    page.get_by_label("Filter").fill("")
    assert len(column(page, 1)) == 9


@pytest.mark.parametrize("name", RESULTS)
def test_a_narrow_screen_needs_no_sideways_scrolling(visit, name):
    page = visit(name, viewport={"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


@pytest.mark.parametrize("name", ["hair_eye", "long", "screen"])
def test_print_shows_whole_tables_and_no_controls(visit, name):
    # The width of A4 inside the page's margins.
    page = visit(name, viewport={"width": 657, "height": 300})
    page.emulate_media(media="print")
    assert page.locator(".controls:visible").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 657
    assert page.locator("#table .scroll").evaluate("box => box.scrollHeight == box.clientHeight")


def test_markup_in_a_label_is_text(visit):
    page = visit("markup")
    assert page.title() == f"{MARKUP[0]} × </title>{{{{ 1 }}}}"
    assert set(column(page, 1)) == set(MARKUP)
    assert (page.locator("#bold").count(), page.locator("script").count()) == (0, 1)


def test_a_large_table_is_capped_and_says_so(visit):
    page = visit("large")
    assert page.locator("tbody tr").count() == 2000
    assert "the 2,000 strongest of 3,600 cells" in page.inner_text("#table .omitted")
    assert "fewer than 5 cases" in page.inner_text("#warnings")
    assert "Read the warning" in page.inner_text("#findings")


def test_the_page_reads_without_scripts(visit):
    page = visit("hair_eye", java_script_enabled=False)
    assert len(column(page, 1)) == 16
    assert page.locator(".controls:visible").count() == 0


def test_a_screen_details_its_strongest_pairs_with_a_caution(visit):
    page = visit("screen")
    assert page.locator(".detail h3").all_inner_texts()[1] == "2. question 1 × $a$ <i>b</i>"
    assert "flatter" in page.inner_text("#details > .warning")
    assert "constant has only one value" in page.inner_text("#warnings")
    page.locator("#table").get_by_label("Filter").fill("smoker")
    assert len(column(page, 2)) == 8
    assert page.locator(".detail").first.locator("tbody tr:visible").count() == 9


def test_a_notebook_table_is_readable_on_a_dark_theme(browser):
    page = browser.new_page()
    page.set_content(f"<body style='background:#111;color:#eee'>{case('three_way')._repr_html_()}")
    looks = page.locator("td, th").evaluate_all(
        "cells => cells.map(getComputedStyle).map(style => [style.backgroundColor, style.color])"
    )
    page.close()
    for background, ink in looks:
        assert (background == "rgba(0, 0, 0, 0)") == (ink == "rgb(238, 238, 238)")
