"""Where `CI` is set, a skipped test fails: there, everything that tests need has been installed."""

import os
import sys

import pytest


def refuse_skip(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"no test may be skipped in CI: {report.longrepr}"
        vars(report).pop("wasxfail", None)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return refuse_skip((yield))


def pytest_collection_finish():
    # Hypothesis draws on the constants of whichever of our modules are loaded, and has no setting against it.
    # A seeded property would then get other examples after other tests.
    if providers := sys.modules.get("hypothesis.internal.conjecture.providers"):
        providers.is_local_module_file = lambda _: False
