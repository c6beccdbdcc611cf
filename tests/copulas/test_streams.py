"""A released stream never changes.

streams.json pins two rows of each model. `python -m tests.copulas.test_streams` adds those of
new models, and leaves the others alone.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.catalogue import CUSTOM, LISTED, name

PINNED = Path(__file__).with_name("streams.json")


def rows(copula):
    return [copula.sample(1, rng=2024, start=start)[0].tolist() for start in (0, 2**40 + 7)]


@pytest.mark.parametrize("copula", LISTED, ids=name)
def test_pinned_rows(copula):
    pinned = json.loads(PINNED.read_text())[name(copula)]
    np.testing.assert_allclose(
        rows(copula), pinned, rtol=0, atol=1e-7 if copula in CUSTOM else 1e-12
    )


if __name__ == "__main__":
    known = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    entries = {name(copula): rows(copula) for copula in LISTED} | known
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
