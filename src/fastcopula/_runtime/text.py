"""Plain-text tables."""


def format_table(rows: list[list[str]], *, left: tuple[int, ...] = (0,), gap: str = "  ") -> str:
    """Cells in aligned columns: those in `left` to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        gap.join(
            cell.ljust(widths[j]) if j in left else cell.rjust(widths[j])
            for j, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
