from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of papers and reference files that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder
