"""The README and the pages under docs: their examples give what they show, and their links lead somewhere."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
COMMANDS = [found for text in PAGES.values() for found in re.findall(r"```console\n\$ (.*?)\n(.*?)```", text, re.S)]


def anchors(text):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", text, re.M)}


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if ">>> " in text], ids=lambda page: page.name)
def test_the_python_examples_give_what_the_page_shows(page):
    source = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGES[page], re.S))
    examples = doctest.DocTestParser().get_doctest(source, {}, page.name, None, 0)
    assert tuple(doctest.DocTestRunner(verbose=False).run(examples)) == (0, PAGES[page].count(">>> "))


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_the_commands_print_what_the_page_shows(command, shown):
    done = subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
            broken.append(f"{path}#{anchor}")
    assert broken == []
