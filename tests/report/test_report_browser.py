"""The page in a real browser, used as a reader would."""

import json
import re

import pandas as pd
import pytest
from browser import chromium, show
from records import offline, online, record, stored
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from sfm_bench.report.build import write_report
from sfm_bench.report.page.document import Page

pytestmark = pytest.mark.slow
NAME = "</script><b id=bold>λ & $x$"
SOLVERS = [NAME, *(f"solver_{k}" for k in range(1, 12))]
DESKTOP, PHONE = (1366, 768), (390, 844)


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """The k-th solver needs about 50(k + 1) queries on p, and the order is reversed on q."""
    records = [
        offline(solver, seed, 50 * (k + 1) + 5 * seed, problem=problem, n=n)
        for problem, n, order in (("p", 10, SOLVERS), ("q", 100, SOLVERS[::-1]))
        for k, solver in enumerate(order)
        for seed in range(3)
    ]
    ends = {"coin_regret": 50.0, "informed_regret": 0.0, "most_values": 1}
    records += [online("player", seed, lambda k, s=seed: k**0.5 + s, **ends) for seed in range(3)]
    return write_report(stored(records), tmp_path_factory.mktemp("page"))


@pytest.fixture(scope="module")
def running():
    with chromium() as driver:
        yield driver


@pytest.fixture
def driver(running):
    running.get("about:blank")
    running.get_log("performance")
    yield running
    assert running.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in running.get_log("performance"))
    urls = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert urls and all(url.startswith(("file:", "data:")) for url in urls)


def find(driver, selector):
    return driver.find_elements("css selector", selector)


def texts(driver, selector):
    return [element.text for element in find(driver, selector)]


def click(driver, element):
    driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    element.click()


def choose(driver, **choices):
    for name, text in choices.items():
        Select(find(driver, f"select[name={name}]")[0]).select_by_visible_text(text)


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_the_answer_is_on_the_first_screen(driver, index, size):
    show(driver, index, *size)
    wanted = [*find(driver, ".verdict")[:1], *find(driver, ".board td.score")[:12]]
    wanted += find(driver, ".board img")[:1] if size == DESKTOP else []
    for box in (element.rect for element in wanted):
        assert box["x"] + box["width"] <= size[0] and box["y"] + box["height"] <= size[1]
    assert len(wanted) >= 13 and not find(driver, "#bold")
    assert NAME in texts(driver, ".board tbody th")
    assert driver.execute_script("return document.body.scrollHeight") < 5 * size[1]
    for link in find(driver, "nav a"):
        click(driver, link)
    assert not find(driver, "details.section:not([open])")
    assert driver.execute_script("return document.documentElement.scrollWidth") <= size[0]


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_the_explorers_controls(driver, index, size):
    def bands():
        return len(
            [
                band
                for band in find(driver, ".band")
                if "none" not in (band.get_attribute("style") or "")
            ]
        )

    show(driver, index, *size)
    assert len(find(driver, ".series")) == 12 and bands() == 0
    click(driver, find(driver, ".entry input")[-1])
    assert len(find(driver, ".series")) == 11
    chart = find(driver, ".plot > svg")[0]
    driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", chart)
    ActionChains(driver).move_to_element(chart).perform()
    head, *values = texts(driver, ".tip > :not(button)")
    assert head.startswith("queries: ") and len(values) == 11 and bands() == 1
    assert values[0].startswith(f"{NAME}: 0") and values[-1].endswith(": 1")
    click(driver, find(driver, "button[name=all]")[0])

    choose(driver, problem="q", x="iterations", view="fixed budget")
    find(driver, "input[name=budget]")[0].send_keys(Keys.HOME + Keys.RIGHT * 8)
    assert texts(driver, ".budget") == ["Budget: 12 iterations"]
    gaps = dict(zip(*(texts(driver, f".plot td:nth-child({k})") for k in (1, 2)), strict=True))
    assert {solver for solver in gaps if gaps[solver] == "0"} == {"solver_11", "solver_10"}
    choose(driver, problem="all problems together", view="curves")
    assert "share of targets met" in texts(driver, ".plot text") and not find(driver, "#bold")
    choose(driver, problem="s", y="static regret", view="fixed budget")
    find(driver, "input[name=budget]")[0].send_keys(Keys.END)
    assert texts(driver, ".plot td") == ["player", "8", "", "7.5 to 8.5"]
    choose(driver, view="curves")
    click(driver, find(driver, "button[name=none]")[0])
    assert not find(driver, ".series")


def view(driver):
    """The explorer's menus, its budget, its table, and who is shown and coloured."""
    return driver.execute_script(
        """const all = (selector, of) => [...document.querySelectorAll(selector)].map(of);
        return [all("#explorer-box select", e => e.value),
                all(".budget:not([hidden])", e => e.innerText), all(".plot td", e => e.innerText),
                all(".entry input", e => e.checked), all(".chip", e => e.ariaPressed == "true")]"""
    )


def box(driver, selector):
    """Where an element is on the screen."""
    element = find(driver, selector)[0]
    return driver.execute_script("return arguments[0].getBoundingClientRect().toJSON()", element)


def soon(driver, condition):
    WebDriverWait(driver, 10, 0.05).until(lambda _: condition())


def test_the_url_keeps_every_choice(driver, index):
    show(driver, index, *DESKTOP)
    first = view(driver)
    assert all(first[3]) and sum(first[4]) < 8
    choose(driver, problem="q", x="iterations", view="fixed budget")
    Select(find(driver, "#explorer-box select[name=target]")[0]).select_by_visible_text("0.001")
    find(driver, "input[name=budget]")[0].send_keys(Keys.HOME + Keys.RIGHT * 8)
    mine, grey = texts(driver, ".chip").index(NAME), first[4].index(False)
    click(driver, find(driver, ".entry input")[mine])
    click(driver, find(driver, ".chip")[grey])
    click(driver, find(driver, "nav a[href='#ranking']")[0])
    chosen, url = view(driver), driver.current_url
    assert chosen[0] == ["q", "fixed budget", "iterations", "share of targets met", "0.001"]
    shares = dict(zip(chosen[2][::4], chosen[2][1::4], strict=True))
    assert (shares["solver_11"], shares["solver_1"]) == ("1", "0")
    assert NAME not in shares and not chosen[3][mine] and chosen[4][grey]
    assert texts(driver, ".about")[0] == "q: Your own problem (n = 100)"
    driver.get("about:blank")
    driver.get(url)
    assert view(driver) == chosen and find(driver, "details[open] #ranking")
    driver.get(f"{index.as_uri()}?problem=<b id=bold>&x=&y=no&target=7&budget=no&view=3&hide=no")
    assert view(driver) == first and not find(driver, "#bold")


def test_only_its_own_menu_changes_the_first_table_which_then_says_so(driver, tmp_path):
    def shown():
        return find(driver, "[data-menu]:not([hidden])")[0].get_attribute("data-option")

    hits = [{"target": 0.1, "queries": 10}, {"target": 0.001, "queries": 90}]
    trace = [{"queries": queries, "gap": 1.0, "value": 1.0} for queries in (10, 100)]
    runs = stored([record("s", 0, trace, hits=hits, config={"targets": [0.1, 0.001]})])
    show(driver, write_report(runs, tmp_path, page_only=True), *DESKTOP)
    usual = shown()
    other = next(text for text in texts(driver, ".menu option") if text != usual)
    choose(driver, target=other)
    assert view(driver)[0][-1] == other and shown() == usual and texts(driver, ".menu em") == [""]
    choose(driver, target="all", **{"table-target": other})
    assert view(driver)[0][-1] == "all" and shown() == other
    assert texts(driver, ".menu em") == [f"The verdict above is for target {usual}."]


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_a_shared_link_opens_with_the_chart_on_the_screen(driver, index, size):
    show(driver, index, *size)
    assert box(driver, ".plot")["bottom"] > size[1]
    choose(driver, problem="q", target="0.001")
    chosen = view(driver)
    for url in (driver.current_url, f"{index.as_uri()}?problem=q&target=0.001"):
        driver.get("about:blank")
        driver.get(url)
        soon(driver, lambda: box(driver, ".plot")["bottom"] <= size[1])
        assert box(driver, ".controls")["top"] >= 0 and view(driver) == chosen


def test_back_and_forward_keep_the_view_that_the_url_names(driver, index):
    show(driver, index, *DESKTOP)
    seen = []
    for step in (
        lambda: None,
        lambda: choose(driver, view="fixed budget"),
        lambda: click(driver, find(driver, "nav a[href='#ranking']")[0]),
        lambda: find(driver, "input[name=budget]")[0].send_keys(Keys.HOME + Keys.RIGHT * 3),
        lambda: click(driver, find(driver, "button[name=none]")[0]),
    ):
        step()
        seen.append((driver.current_url, view(driver)))
    driver.get("about:blank")
    for move, states in ((driver.back, seen[::-1]), (driver.forward, seen[1:])):
        for state in states:
            move()
            soon(driver, lambda state=state: (driver.current_url, view(driver)) == state)


def test_after_hide_all_the_ticks_say_who_is_shown_and_no_two_share_a_colour(driver, index):
    def colours():
        return [line.get_attribute("stroke") for line in find(driver, ".plot polyline")]

    show(driver, index, *DESKTOP)
    grey = [place for place, coloured in enumerate(view(driver)[4]) if not coloured][:2]
    click(driver, find(driver, "button[name=none]")[0])
    assert not any(view(driver)[3])
    click(driver, find(driver, ".entry input")[grey[0]])
    click(driver, find(driver, ".chip")[grey[1]])
    assert [place for place, ticked in enumerate(view(driver)[3]) if ticked] == grey
    assert len(colours()) == len(set(colours())) == 2
    # Twelve solvers of the user's have only ten colours among them in the figures.
    tick = "document.querySelector('.entry input:not(:checked)').click();"
    driver.execute_script(tick * 10)
    assert len(colours()) == len(set(colours())) == 12


def test_on_a_phone_a_tap_shows_the_values_under_the_chart_until_they_are_closed(driver, index):
    def tap(selector):
        at = box(driver, selector)
        point = {"x": at["x"] + at["width"] / 2, "y": at["y"] + at["height"] / 2}
        for kind, points in (("touchStart", [point]), ("touchEnd", [])):
            event = {"type": kind, "touchPoints": points}
            driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    show(driver, index, *PHONE)
    click(driver, find(driver, "nav a[href='#explorer']")[0])
    tap(".plot > svg")
    soon(driver, find(driver, ".tip")[0].is_displayed)
    assert box(driver, ".tip")["top"] >= box(driver, ".plot > svg")["bottom"]
    assert len(texts(driver, ".tip div")) == 12
    tap(".tip button")
    soon(driver, lambda: not find(driver, ".tip")[0].is_displayed())


def test_on_a_phone_no_figure_has_text_under_eleven_pixels(driver, index):
    show(driver, index, *PHONE)
    widths = driver.execute_script(
        """document.querySelectorAll("details").forEach(d => d.open = true);
        return [...document.images].map(i => [i.getAttribute("src"), i.clientWidth])"""
    )
    assert max(pixels for _, pixels in widths) > PHONE[0]
    for name, pixels in widths:
        svg = (index.parent / name).read_text("utf-8")
        points = float(re.search(r'width="([\d.]+)pt"', svg)[1])
        least = min(map(float, re.findall(r"font(?:-size)?: ([\d.]+)px", svg)))
        assert least * pixels / points >= 11


def test_a_long_table_opens_whole_and_sorts_whole(driver, tmp_path):
    page = Page(tmp_path, "title", page_only=True)
    page.table("long", pd.DataFrame({"k": range(1200), "name": NAME}), "")
    for scripts in (False, True):
        show(driver, page.write(), *PHONE, scripts=scripts)
        click(driver, find(driver, "summary")[0])
        assert scripts or "first 200 of 1200 rows" in texts(driver, ".cut")[0]
    soon(driver, lambda: not find(driver, ".cut"))
    for _ in range(2):
        click(driver, find(driver, "th")[0])
    rows = driver.execute_script(
        "return [...document.querySelector('tbody').rows].map(row => row.innerText)"
    )
    assert rows == [f"{k:,}\t{NAME}" for k in reversed(range(1200))]


def test_a_menu_shows_one_option_and_without_scripts_the_default(driver, tmp_path):
    page = Page(tmp_path, "title")
    for target in ("0.1", "0.01"):
        with page.option("target", target, default=target == "0.01"):
            page.paragraph(f"at {target}")
    index = page.write()
    for scripts in (False, True):
        show(driver, index, *DESKTOP, scripts=scripts)
        assert texts(driver, "main p") == ["", "at 0.01"]
    choose(driver, **{"table-target": "0.1"})
    driver.refresh()
    assert texts(driver, "main p") == ["at 0.1", ""]


def test_a_menu_under_its_own_heading_links_there_and_names_no_verdict(driver, tmp_path):
    page = Page(tmp_path, "title")
    page.section("Plots")
    with page.group("plots"):
        for name in "ab":
            with page.option("benchmark", name, default=name == "a"):
                page.paragraph(name)
    show(driver, page.write(), *DESKTOP)
    choose(driver, **{"table-benchmark": "b"})
    assert texts(driver, ".menu em") == [""] and driver.current_url.endswith("#plots")


def test_tables_sort_by_number_in_both_directions(driver, index):
    show(driver, index, *DESKTOP)
    for order in (SOLVERS, SOLVERS[::-1]):
        click(driver, find(driver, ".board thead th")[2])
        assert texts(driver, ".board tbody th")[:12] == order
    click(driver, find(driver, "#ranking")[0])
    table = find(driver, "details.section[open] table")[0]
    click(driver, find(table, "th")[1])
    scores = [float(text.split()[0]) for text in texts(table, "td:nth-child(2)")]
    assert scores == sorted(scores) != scores[::-1]


def test_without_scripts_the_figures_and_tables_remain(driver, index):
    show(driver, index, *DESKTOP, scripts=False)
    assert not find(driver, "select") and "needs scripts" in texts(driver, "noscript p")[0]
    assert len(find(driver, ".board td.score")) == 13
    figure = find(driver, "img[src$='convergence-p.svg']")[0]
    assert not figure.is_displayed()
    click(driver, find(driver, "#convergence")[0])
    assert figure.is_displayed() and find(driver, ".board img")[0].get_property("naturalWidth")


def test_figures_for_a_column_fit_a_phone(driver, tmp_path):
    show(driver, write_report(stored([offline("s", 0, 50)]), tmp_path, width="column"), *PHONE)
    driver.execute_script("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert driver.execute_script("return document.documentElement.scrollWidth") <= PHONE[0]
