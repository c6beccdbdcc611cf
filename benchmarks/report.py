"""The tables of docs/performance.md, and its chart."""

import re
import statistics
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

OURS, SCRIPT = "ours", "script"


@dataclass
class Results:
    """Best times in seconds, as the benchmarks find them."""

    races: dict[str, tuple[Any, dict[str, float]]] = field(default_factory=dict)
    books: list[tuple[Any, float, float]] = field(default_factory=list)  # ours, then the other
    sweep: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)  # by method, size
    remarks: dict[str, dict[str, float | str]] = field(default_factory=dict)


class Race(NamedTuple):
    """Our time, and that of each kind of rival if there is one."""

    workload: Any
    ours: float
    library_name: str
    library: float | None
    script: float | None


def races(results: Results) -> list[Race]:
    found = []
    for workload, times in results.races.values():
        name = min((who for who in workload.libraries if who in times), key=times.get, default="")
        library = times[name] * workload.library_scale if name else None
        script = times[SCRIPT] * workload.script_scale if SCRIPT in times else None
        if OURS in times and (library or script):
            found.append(Race(workload, times[OURS], name.split(",")[0], library, script))
    return found


def duration(seconds: float) -> str:
    unit, size = next(
        (unit, size)
        for unit, size in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)]
        if seconds >= size or unit == "ns"
    )
    return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"


def ratio(value: float) -> str:
    text = f"{value:.{2 if value < 1 else 1 if value < 20 else 0}f}x"
    return f"{text}, lost" if value < 1 else text


def table(header: str, alignment: str, rows: list[list[str]]) -> str:
    rule = "|".join("---" if side == "l" else "--:" for side in alignment)
    return "\n".join([f"| {header} |", f"|{rule}|", *(f"| {' | '.join(row)} |" for row in rows)])


def race_row(race: Race) -> list[str]:
    cells, workload = [race.workload.name, duration(race.ours), race.library_name], race.workload
    for seconds in race.library, race.script:
        cells += [duration(seconds), ratio(seconds / race.ours)] if seconds else ["", ""]
    rival, target = (
        (race.library, workload.target)
        if workload.target
        else (race.script, workload.script_target)
    )
    if not (target and rival):
        return [*cells, ""]
    over = "" if workload.target else " the script"
    return [*cells, f"{target:g}x{over}{', missed' * (rival / race.ours < target)}"]


def book_row(row: Any, ours: float, theirs: float) -> list[str]:
    if row.agree:  # a script
        result, target = ratio(theirs / ours), row.speed_up and f"{row.speed_up:g}x"
        is_missed = row.speed_up and theirs / ours < row.speed_up
    else:
        result, target = f"{ours / theirs:.2f} times as long", row.at_most and f"{row.at_most:g}"
        is_missed = row.at_most and ours / theirs > row.at_most
    verdict = (target or "") + (", missed" if is_missed else "")
    return [row.name, row.rival_name, duration(theirs), duration(ours), result, verdict]


def sweep_row(method: str, by_size: dict[str, dict[str, float]]) -> list[str]:
    """The median at each size, and the families that are slowest at the largest size they reach."""
    sizes = ["once"] if "once" in by_size else ["small", "usual", "large"]
    medians = [duration(statistics.median(by_size[size].values())) for size in sizes]
    last = {name: seconds for size in sizes for name, seconds in by_size[size].items()}
    slowest = sorted(last, key=last.get)[:-3:-1]
    return [f"`{method}`", *medians, "; ".join(f"{k}: {duration(last[k])}" for k in slowest)]


def tables(results: Results) -> dict[str, str]:
    """Return the tables that have any rows, by the names of their places in the docs."""
    swept = [sweep_row(*entry) for entry in results.sweep.items()]
    found = {
        "races": (
            "Workload | Ours | Fastest library | Its time | Ratio | Script | Ratio | Target",
            "lrlrrrrr",
            [race_row(race) for race in races(results)],
        ),
        "books": (
            "Workload | Beside | Its time | Ours | Result | Target",
            "llrrrr",
            [book_row(*entry) for entry in results.books],
        ),
        "sweep by rows": (
            "Method | 10 rows | 2,000 | 200,000 | The slowest",
            "lrrrl",
            [row for row in swept if len(row) == 5],
        ),
        "sweep by calls": (
            "Method | A call | The slowest",
            "lrl",
            [r for r in swept if len(r) == 3],
        ),
    }
    for name, remarks in results.remarks.items():
        rows = [[k, v if isinstance(v, str) else duration(v)] for k, v in remarks.items()]
        found[name] = "Also measured | Result", "lr", rows
    return {name: table(*parts) for name, parts in found.items() if parts[2]}


def write_tables(found: dict[str, str], page: Path) -> None:
    """Replace the table that follows each comment with its name."""
    text = page.read_text("utf-8")
    for name, new in found.items():
        head, marker, rest = text.partition(f"<!-- make bench: {name} -->\n")
        if not marker:
            raise ValueError(f"{page.name} has no place for the table {name!r}")
        text = f"{head}{marker}{new}\n" + re.sub(r"\A(\|.*\n)*", "", rest)
    page.write_text(text, "utf-8")


def draw_chart(results: Results, path: Path) -> None:
    """Draw each race's two ratios from 1, so that a lost one points left."""
    from matplotlib.figure import Figure

    rows = races(results)
    figure = Figure(figsize=(10, 1 + 0.3 * len(rows)), layout="constrained")
    ax = figure.add_subplot()
    for shift, kind, label in (-0.2, "library", "the fastest library"), (0.2, "script", "a script"):
        shown = {k: getattr(r, kind) / r.ours for k, r in enumerate(rows) if getattr(r, kind)}
        widths = [value - 1 for value in shown.values()]
        bars = ax.barh([k + shift for k in shown], widths, 0.4, left=1, label=label)
        names = [rows[k].library_name * (kind == "library") for k in shown]
        texts = [f"{ratio(x)} {name}" for x, name in zip(shown.values(), names, strict=True)]
        ax.bar_label(bars, texts, padding=3, fontsize="x-small")
    ax.set(xscale="log", xlim=(0.3, 5000), ylim=(len(rows) - 0.4, -0.6))
    ax.axvline(1, color="black", linewidth=0.8)
    ax.set_xticks([1, 10, 100, 1000], ["1", "10", "100", "1,000"])
    ax.set_yticks(range(len(rows)), [row.workload.name for row in rows], fontsize="small")
    ax.set_xlabel("The rival's time over ours, on two cores")
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(title="Beside", loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(path, dpi=90)
