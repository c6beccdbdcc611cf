"""Collects the results, prints their tables, and with --write-docs puts those in the docs."""

from pathlib import Path

import pytest

from benchmarks import report

DOCS = Path(__file__).parents[1] / "docs"
RESULTS = report.Results()


def pytest_addoption(parser):
    parser.addoption("--write-docs", action="store_true", help="update the tables and the chart")


@pytest.fixture
def results():
    return RESULTS


@pytest.fixture
def remarks(request):
    """Single figures by name. Each module has a table of them, unless it names another."""
    table = getattr(request.module, "REMARKS", "others")
    return RESULTS.remarks.setdefault(table, {})


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    tables = report.tables(RESULTS)
    for table in tables.values():
        terminalreporter.write_line(f"\n{table}")
    if config.getoption("--write-docs") and exitstatus == pytest.ExitCode.OK:
        report.write_tables(tables, DOCS / "performance.md")
        if RESULTS.races:
            report.draw_chart(RESULTS, DOCS / "speed.png")
