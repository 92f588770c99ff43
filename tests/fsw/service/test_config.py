import dataclasses
import re
import tomllib
from pathlib import Path

import pytest

from colamon._cli import main
from colamon._service.formats import configuration

ROOT = Path(__file__).parents[3]


def test_the_printed_file_is_valid_and_changes_nothing(capsys, tmp_path):
    assert main(["config"]) == 0
    path = tmp_path / "colamon.toml"
    path.write_text(capsys.readouterr().out)
    assert configuration.load(path) == configuration.Config()
    assert main(["config", "--check", str(path)]) == 0


def test_the_printed_file_shows_every_key_with_its_true_default():
    entries = re.findall(r"(Example:)?\n#(\w+ = .*)", configuration.TEMPLATE.read_text())
    assert {"version", *tomllib.loads("\n".join(line for _, line in entries))} == set(configuration.KEYS)
    for example, line in entries:
        assert (configuration.from_table(tomllib.loads(line)) == configuration.Config()) != bool(example), line


def test_the_manual_lists_every_key():
    page = (ROOT / "docs/configuration.md").read_text()
    assert [key for key in configuration.KEYS if f"`{key}`" not in page] == []


def test_a_version_1_file_opens_with_paths_relative_to_it():
    path = ROOT / "tests/formats/config-v1.toml"
    config = configuration.load(path)
    assert (config.name, config.settings.hbr, config.expected_pairs) == ("lead", 4, (("lead", "trail"),))
    assert config.state_file == str(path.with_name("state-v1.json"))
    assert dataclasses.replace(config, clock="wall").watch == ("lead",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stale_afer = 3", "did you mean 'stale_after'"),
        ("horizn = 3", "did you mean 'horizon'"),
        ("[monitor]\nname = 'x'", "no [sections]"),
        ("version = 2\nnovelty = 1", "version: 2 needs a newer colamon"),
        ("version = true", "version: must be"),
        ("red = 2", "red: must be"),
        ("stale_after = nan", "stale_after: must be"),
        ("stale_after = true", "stale_after: must be"),
        ("deadline = 0", "deadline: must be"),
        ("max_pairs = 5000", "max_pairs: must be"),
        ("clock = 'gps'", "clock: must be"),
        ("name = ''", "name: must be"),
        ("state_file = 3", "state_file: must be"),
        ("watch = 'A'", "watch: must be a list"),
        ("expected_pairs = ['AB']", "expected_pairs: must be a list like"),
        ("expected_pairs = [['A', 1]]", "expected_pairs: must be a string"),
        ("expected_pairs = [['A', 'B']]\nwatch = ['C']", "is in watch"),
        ("expected_pairs = [['A', 'B'], ['A', 'C']]\nmax_pairs = 1", "do not fit"),
        ("realtime_priority = 100", "realtime_priority: must be"),
        ("cpu = -1", "cpu: must be"),
        ("sub = '127.0.0.1:5571'", "must look like tcp://"),
        ("pub = 'tcp://127.0.0.1'", "must end in a port number"),
        ("key = 'a.key_secret'\nbus_key = 'b.key'", "no such key file"),
        ("hbr = ", "not valid TOML"),
    ],
)
def test_a_bad_file_exits_2_naming_file_and_key(text, message, tmp_path, capsys):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    assert main(["config", "--check", str(path)]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert str(path) in error
