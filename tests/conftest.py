import os
from pathlib import Path

import pytest

# Before NumPy loads. The matrices here are small, and on a busy machine waiting threads cost more than they save.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


@pytest.fixture(scope="session")
def shared():
    """The folder of papers and reference files that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder
