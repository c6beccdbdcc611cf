"""A released stream never changes, and every build of the kernels gives the same one.

streams.json pins two rows of each model. `python -m tests.copulas.test_streams` adds those of
new models, and leaves the others alone.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from fastcopula._runtime import kernels
from tests.catalogue import ALL, COMPILED, CUSTOM, name
from tests.support import run_python

PINNED = Path(__file__).with_name("streams.json")


def rows(copula):
    return [copula.sample(1, rng=2024, start=start)[0].tolist() for start in (0, 2**40 + 7)]


@pytest.mark.parametrize("copula", ALL, ids=name)
def test_pinned_rows(copula):
    pinned = json.loads(PINNED.read_text())[name(copula)]
    np.testing.assert_allclose(
        rows(copula), pinned, rtol=0, atol=1e-7 if copula in CUSTOM else 1e-12
    )


def test_instruction_sets_agree(tmp_path):
    others = [build for build in kernels.available() if build != kernels.INSTRUCTION_SET]
    if not others:
        pytest.skip("only one instruction set runs here")
    path = tmp_path / "samples.npz"
    run_python(
        "import numpy; from tests.catalogue import COMPILED;"
        f"numpy.savez({str(path)!r}, *(c.sample(20_000, rng=5) for c in COMPILED))",
        FASTCOPULA_KERNELS=others[0],
        PYTHONPATH=str(Path(__file__).parents[2]),
    )
    with np.load(path) as samples:
        for copula, theirs in zip(COMPILED, samples.values(), strict=True):
            ours = copula.sample(20_000, rng=5)
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-12, err_msg=repr(copula))


if __name__ == "__main__":
    known = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    entries = {name(copula): rows(copula) for copula in ALL} | known
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
