"""The scenarios that come with the package."""

from importlib import resources

DEFAULT_SEED = 1

_FOLDER = resources.files("colamon_sim") / "scenarios"


def shipped() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir() if entry.name.endswith(".toml"))


def shipped_text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
