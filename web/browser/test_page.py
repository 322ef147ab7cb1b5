"""The page, as a visitor meets it. The key and the noise are new each run, so every rate here is
far from the point where its outcome turns."""

import subprocess
from collections.abc import Iterator
from urllib.parse import urlsplit

import pytest
from selenium.webdriver import ActionChains, Keys
from visit import PATIENCE, Server, Visitor, browse, program, serve

TEXT = "The ferry leaves at six, so bring the blue lantern."

# What sticks out of its card or of the screen, and any two pieces of text that cover each other.
MISPLACED = """
const faults = [];
const name = (it) => `${it.tagName}#${it.id} ${it.textContent.slice(0, 20)}`;
for (const it of document.querySelectorAll("header *, .card *, footer *")) {
  const [box, card] = [it, it.closest(".card") || document.body].map((e) => e.getBoundingClientRect());
  const isClipped = it.closest("#echo, .glance figcaption, .history");
  if (box.width && !isClipped && (box.left < card.left || box.right > card.right)) faults.push(name(it));
}
const texts = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
while (walker.nextNode()) {
  const [range, parent] = [new Range(), walker.currentNode.parentElement];
  range.selectNodeContents(walker.currentNode);
  if (!range.toString().trim() || parent.closest("#echo, .glance figcaption, #received")) continue;
  for (const box of range.getClientRects()) texts.push([box, parent]);
}
texts.forEach(([a, first], index) => texts.slice(0, index).forEach(([b, second]) => {
  const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
  const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
  if (across > 2 && down > 4) faults.push(`${name(first)} on ${name(second)}`);
}));
if (document.documentElement.scrollWidth > arguments[0]) faults.push("the page scrolls sideways");
return faults;
"""


@pytest.fixture(scope="module")
def server() -> Iterator[Server]:
    with serve() as running:
        yield running


@pytest.fixture(scope="module")
def browser() -> Iterator[Visitor]:
    with browse() as visitor:
        yield visitor


@pytest.fixture
def page(browser: Visitor, server: Server) -> Iterator[Visitor]:
    browser.emulate()
    browser.open(server.url)
    yield browser
    assert browser.errors() == []


def verdict(page: Visitor) -> tuple[str, str]:
    return page.text("#status"), page.text("#received")


def test_a_message_verifies_at_30_percent_and_is_unreadable_at_50(page: Visitor) -> None:
    assert "tamlink" in page.driver.title
    page.type(TEXT)
    page.set("flip", 30)
    assert verdict(page) == ("Verified", TEXT)
    page.set("flip", 50)
    assert verdict(page) == ("Unreadable", "Nothing came through.")


@pytest.mark.parametrize("text", ["<img src=x onerror=alert(1)>", "明天见 \U0001f99c שלום\n  é"])
def test_what_is_typed_stays_text(page: Visitor, text: str) -> None:
    page.set("text", text)
    assert verdict(page) == ("Verified", text)
    assert page.run("return document.querySelectorAll('main img, form img').length") == 0


def test_the_search_is_shown_to_succeed_where_the_dynamics_fail(page: Visitor) -> None:
    page.press("Search needed")
    assert (page.text("#status"), page.text("#stage")) == ("Verified", "delivered by the search")
    assert "The dynamics alone fail here" in page.text("#account")
    assert "(sent)" in page.find("#candidates").text
    page.find("#dynamics-only").click()
    page.settle()
    assert (page.text("#status"), page.text("#stage")) == ("Unreadable", "by the dynamics alone")
    page.set("copies", 8)
    assert page.text("#status") == "Verified"


def test_the_keyboard_moves_sliders_follows_tokens_and_steps(page: Visitor) -> None:
    def tab_to(selector: str, *keys: str) -> None:
        for _ in range(40):
            ActionChains(page.driver).send_keys(Keys.TAB).perform()
            if page.run("return document.activeElement.matches(arguments[0])", selector):
                ActionChains(page.driver).send_keys(*keys).perform()
                page.settle()
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#flip", Keys.HOME, Keys.RIGHT, Keys.RIGHT)
    assert page.text("#flip-value") == "1%"
    page.find("#tokens input").click()
    ActionChains(page.driver).send_keys(Keys.RIGHT).perform()
    assert page.text(".word") == "me"
    assert "row 43" in page.text("#rows-name")
    tab_to("#moment", Keys.HOME)
    assert page.text("#glance-modules").count("undecided") == 3
    tab_to("#forward", Keys.ENTER)
    assert page.text("#moment-name").startswith("settling, 1 of")


def test_a_run_plays_by_itself_only_if_motion_is_welcome(page: Visitor) -> None:
    # The click and the look are one script, so no time passes between them.
    choose = "document.querySelector('#tokens input').click(); return play.textContent"
    page.press("Clean")
    assert page.run(choose) == "Play"
    page.emulate(motion="no-preference")
    assert page.run(choose) == "Pause"
    page.until(lambda: page.text("#play") == "Play")
    assert page.text("#glance-modules").count("found pattern") == 3


def test_a_drag_gives_up_outdated_requests_and_ends_on_the_last(page: Visitor) -> None:
    # The first request is held back, as if its decoding were slow.
    page.run("""
        const real = fetch;
        window.fetch = (path, request) => {
          [window.fetch, window.held] = [real, request.signal];
          return new Promise((_, fail) => request.signal.addEventListener("abort", fail));
        };
        for (const value of [50, 45, 0]) {
          flip.value = value;
          flip.dispatchEvent(new Event("input", {bubbles: true}));
        }""")
    page.settle()
    assert page.run("return held.aborted")
    assert "arrived as sent" in page.text("#account")
    assert not page.find("#trouble").is_displayed()


def test_a_sweep_draws_its_curve_and_a_change_drops_it(page: Visitor) -> None:
    def heights() -> list[float]:
        script = "return [...curve.querySelectorAll('circle')].map((it) => it.cy.baseVal.value)"
        return list(page.run(script))

    page.type("Hello")
    page.press("Sweep the noise")
    page.until(lambda: "delivered every message" in page.text("#sweep-note"))
    page.set("flip", 10)
    curve = heights()
    assert len(curve) == 26 and curve[0] == curve[15] < curve[-1]
    page.set("erase", 10)
    assert heights() == []


def test_limits_are_said_on_the_page(page: Visitor) -> None:
    for text, words in [("", "Type a message"), ("x" * 201, "201 characters")]:
        page.set("text", text)
        assert words in page.find("#trouble").text
    page.set("text", " a" * 65)
    assert "65 tokens" in page.find("#trouble").text
    assert all("422" in error for error in page.errors())
    page.set("text", TEXT)
    assert not page.find("#trouble").is_displayed()


@pytest.mark.parametrize("width", [320, 390, 768, 1280])
def test_nothing_overlaps_or_sticks_out(page: Visitor, width: int) -> None:
    page.emulate(width)
    page.set("text", "-" * 80 + " Donaudampfschifffahrtsgesellschaft " + "w" * 60)
    page.press("Search needed")
    assert page.run(MISPLACED, width) == []


def test_flags_set_the_sliders_and_a_lost_server_is_said_plainly(browser: Visitor) -> None:
    browser.emulate()
    with serve("--erase", "40%", "--burst", "0.1") as first:
        browser.open(first.url)
        values = [browser.text(f"#{name}-value") for name in ("flip", "erase", "burst")]
        assert values == ["0%", "40%", "10%"]
        assert first.stop() == 0
    browser.set("flip", 5)
    assert "The server has gone away" in browser.find("#trouble").text
    with serve(listen=urlsplit(first.url).netloc):
        browser.press("Try again")
        assert not browser.find("#trouble").is_displayed()
    assert all("ERR_CONNECTION" in error for error in browser.errors())


def test_a_port_in_use_is_said_plainly(server: Server) -> None:
    command = [program(), "demo", "--web", "--listen", urlsplit(server.url).netloc]
    second = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert (second.returncode, second.stdout) == (2, "")
    assert "the port is in use" in second.stderr
