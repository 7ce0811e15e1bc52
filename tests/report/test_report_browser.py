"""The page in a real browser, used as a reader would."""

import json

import pytest
from browser import chromium, show
from records import offline, online, stored
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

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
    click(driver, find(driver, ".chip")[-1])
    assert len(find(driver, ".series")) == 11
    chart = find(driver, ".plot > svg")[0]
    driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", chart)
    ActionChains(driver).move_to_element(chart).perform()
    head, *values = texts(driver, ".tip > *")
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


def test_the_url_keeps_every_choice(driver, index):
    def view():
        menus = [
            Select(menu).first_selected_option.text for menu in find(driver, "#explorer-box select")
        ]
        return menus, texts(driver, ".budget"), texts(driver, ".plot td"), boxes()

    def boxes():
        return [box.is_selected() for box in find(driver, ".entry input")]

    show(driver, index, *DESKTOP)
    first = view()
    assert sum(boxes()) < 8
    choose(driver, problem="q", x="iterations", view="fixed budget")
    Select(find(driver, "#explorer-box select[name=target]")[0]).select_by_visible_text("0.001")
    find(driver, "input[name=budget]")[0].send_keys(Keys.HOME + Keys.RIGHT * 8)
    click(driver, next(chip for chip in find(driver, ".chip") if chip.text == NAME))
    click(driver, find(driver, ".entry input")[boxes().index(False)])
    click(driver, find(driver, "nav a[href='#ranking']")[0])
    chosen, url = view(), driver.current_url
    assert chosen[0] == ["q", "fixed budget", "iterations", "share of targets met", "0.001"]
    shares = dict(zip(chosen[2][::4], chosen[2][1::4], strict=True))
    assert (shares["solver_11"], shares["solver_1"]) == ("1", "0")
    assert NAME not in shares and chosen[3] != first[3]
    assert texts(driver, ".about")[0] == "q: Your own problem (n = 100)"
    driver.get("about:blank")
    driver.get(url)
    assert view() == chosen and find(driver, "details[open] #ranking")
    driver.get(f"{index.as_uri()}?problem=<b id=bold>&x=&y=no&target=7&budget=no&view=3&hide=no")
    assert view() == first and not find(driver, "#bold")


def test_a_menu_shows_one_option_and_without_scripts_the_default(driver, tmp_path):
    page = Page(tmp_path, "title")
    for target in ("0.1", "0.01"):
        with page.option("target", target, default=target == "0.01"):
            page.paragraph(f"at {target}")
    index = page.write()
    for scripts in (False, True):
        show(driver, index, *DESKTOP, scripts=scripts)
        assert texts(driver, "main p") == ["", "at 0.01"]
    choose(driver, target="0.1")
    driver.refresh()
    assert texts(driver, "main p") == ["at 0.1", ""]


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
