"""Draws docs/speed.png from the table of ratios in docs/performance.md."""

from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"

lines = (DOCS / "performance.md").read_text("utf-8").splitlines()
cells = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
rows = [row for row in cells if len(row) == 7 and row[4].endswith("x")]

figure = Figure(figsize=(9, 0.7 + 0.25 * len(rows)), layout="constrained")
ax = figure.add_subplot()
bars = ax.barh([row[0] for row in rows], [float(row[4][:-1]) - 1 for row in rows], left=1)
ax.bar_label(bars, [f"{row[4]} {row[1]}" for row in rows], padding=3, fontsize="small")
ax.set(xscale="log", xlim=(1, 5000), ylim=(len(rows) - 0.4, -0.6))
ax.set_xticks([1, 10, 100, 1000], ["1", "10", "100", "1,000"])
ax.set_xlabel("Times faster than the fastest peer, on two cores")
ax.tick_params(axis="y", length=0, labelsize="small")
ax.spines[["top", "right"]].set_visible(False)
figure.savefig(DOCS / "speed.png", dpi=100)
