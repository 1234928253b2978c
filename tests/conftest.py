import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test workers already fill the cores
os.environ.setdefault("PAYOFF_ENV_COMPILE", "always")  # or small games would never meet the compiled kernels

# No deadline, because the first example may compile kernels.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def published():
    """The folder of other people's games and data, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "published"
    if not folder.is_dir():
        pytest.skip("the published data is not here")
    return folder


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C, under Python's own handler, which a test run in the background lacks."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)
