"""`pytest benchmarks` ends with the cluster updates' time per site. asv imports this file too, and has no pytest."""

from typing import Any


def pytest_terminal_summary(terminalreporter: Any) -> None:
    lines = [line for report in terminalreporter.getreports("passed") for _, line in report.user_properties]
    if lines:
        terminalreporter.section("time per site and step, or per flipped site")
        terminalreporter.line("\n".join(lines))
