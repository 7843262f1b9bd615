import gc
import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Many containers set this, and each of the tests' thousands of processes would compile Cedola anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False


def pytest_configure():
    """A background job starts with SIGINT ignored, and `nohup` with SIGHUP. Children inherit an
    ignored signal, but get the default action for one that has a handler."""
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


def pytest_collection_finish():
    """Or every search for garbage would go through all that the tests have imported."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published figures and schemas, which we may not redistribute."""
    folder = os.environ.get("CEDOLA_REFERENCE_DATA")
    if not folder:
        pytest.skip("CEDOLA_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder).resolve()
