"""The saved page and the live one, in Chromium."""

import os
import shutil

import pytest
from page_cases import NAMES, assessed, drifting
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait
from tools import need
from watching import watching

from colamon_ground._pages.page import Page, render
from colamon_hil._rig.processes import Rig

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1200,900"
)
# Text that leaves its chart, or lies on other text.
MISPLACED = """
const found = [];
for (const chart of document.querySelectorAll("svg")) {
  const frame = chart.getBoundingClientRect();
  const texts = [...chart.querySelectorAll("text")].map((text) => [text.firstChild.data, text.getBoundingClientRect()]);
  texts.forEach(([words, a], index) => {
    if (a.left < frame.left - 2 || a.right > frame.right + 2 || a.top < frame.top - 2 || a.bottom > frame.bottom + 2)
      found.push(words);
    for (const [other, b] of texts.slice(0, index))
      if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
          && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4) found.push(`${words} on ${other}`);
  });
}
return found;
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    need("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    for flag in (*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('chromium')}", *as_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def text_once(browser, words):
    """The page's text, as soon as it has these words."""
    script = "return document.body.innerText"
    return WebDriverWait(browser, 120).until(lambda _: words in (text := browser.execute_script(script)) and text)


def count(browser, selector):
    return browser.execute_script("return document.querySelectorAll(arguments[0]).length", selector)


def test_a_saved_page_draws_every_line_with_legible_labels_and_names_as_text(browser, tmp_path):
    deputies = [*NAMES[1:], "W" * 200, *(f"craft {number}" for number in range(4))]
    navs = [drifting(t, NAMES[0], name, 30 + 300 * k) for t in range(0, 600, 100) for k, name in enumerate(deputies)]
    (tmp_path / "page.html").write_text(render(Page(assessed(navs), NAMES[3])), encoding="utf-8")
    browser.get((tmp_path / "page.html").as_uri())
    text = text_once(browser, "1 trigger")
    assert all(name in text for name in NAMES) and browser.title == f"{NAMES[3]}: colamon"
    assert (count(browser, "b, img, script"), browser.get_log("browser")) == (0, [])
    assert browser.execute_script(MISPLACED) == []
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    strokes = "return [...document.querySelectorAll('[aria-label=Range] .line')].map((l) => getComputedStyle(l).stroke)"
    assert len(set(browser.execute_script(strokes)) - {"none"}) == 8  # six pairs, the rest, and the trigger


def test_the_live_page_follows_the_bus_and_says_when_the_monitor_or_the_watch_is_gone(browser):
    with Rig() as rig, watching(rig.backend, "--serve", 0) as watch:
        monitor = rig.start_monitor({"stale_after": 1e6})
        browser.get(watch.ready())
        text_once(browser, "No estimate has come yet")
        client = rig.client()
        client.wait_for_subscriber(b"")
        for t in range(3):
            client.send("nav", drifting(t, NAMES[0], NAMES[2]))
            client.expect("cola" if t == 1 else "risk")
        assert f"{NAMES[0]} / {NAMES[2]}" in text_once(browser, "1 trigger raised")
        text_once(browser, "The worst moment")
        assert count(browser, "[aria-label='Radial against along-track'] .line.c0") == 1
        assert (count(browser, "b, img"), browser.get_log("browser")) == (0, [])
        monitor.kill()
        text_once(browser, "MONITOR SILENT")
        assert watch.stop() == 0
        text_once(browser, "NOT LIVE")
