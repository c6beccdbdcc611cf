"""Collects the best times and prints them as the tables of docs/performance.md."""

import pytest

TIMINGS: dict = {}
BOOKS: list = []
REMARKS: dict[str, float | str] = {}


@pytest.fixture
def timings():
    return TIMINGS


@pytest.fixture
def books():
    return BOOKS


@pytest.fixture
def remarks():
    return REMARKS


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    if seconds >= 1e-2:
        return f"{seconds * 1e3:.0f} ms"
    return f"{seconds * 1e3:.1f} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.0f} µs"


def ratio(value: float) -> str:
    return f"{value:.1f}x" if value < 20 else f"{value:.0f}x"


def verdict(row, share: float) -> list[str]:
    """The result and the target of a row on real books, given our time over the other."""
    if row.agree:  # a script
        result, target = ratio(1 / share), row.speed_up and f"{row.speed_up:g}x"
        is_missed = row.speed_up and 1 / share < row.speed_up
    else:
        result, target = f"{share:.2f} times as long", row.at_most and f"{row.at_most:g}"
        is_missed = row.at_most and share > row.at_most
    return [result, (target or "") + (", missed" if is_missed else "")]


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    write("\n| Workload | Fastest peer | Its time | Ours | Ratio | One thread | Target |")
    write("|---|---|--:|--:|--:|--:|--:|")
    for workload, times in TIMINGS.values():
        peers = {who: times[who] * workload.peer_scale for who in workload.peers if who in times}
        if peers and {"ours", "one thread"} <= times.keys():
            peer = min(peers, key=peers.get)
            ratios = [peers[peer] / times[who] for who in ("ours", "one thread")]
            cells = [workload.name, peer, duration(peers[peer]), duration(times["ours"])]
            target = f"{workload.target}x{', missed' if ratios[0] < workload.target else ''}"
            write(f"| {' | '.join([*cells, *map(ratio, ratios), target])} |")
    write("\n| Workload | Beside | Its time | Ours | Result | Target |\n|---|---|--:|--:|--:|--:|")
    for row, ours, theirs in BOOKS:
        cells = [row.name, row.rival_name, duration(theirs), duration(ours)]
        write(f"| {' | '.join([*cells, *verdict(row, ours / theirs)])} |")
    write("\n| Also measured | Result |\n|---|--:|")
    for name, value in REMARKS.items():
        write(f"| {name} | {value if isinstance(value, str) else duration(value)} |")
