import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(20240229)


@pytest.fixture(scope="session")
def published_data():
    """Reads data sets from R's copula and VineCopula, which their licence keeps out of here."""
    default = Path(__file__).parents[2] / "shared" / "reference"
    folder = Path(os.environ.get("FASTCOPULA_REFERENCE_DATA", default))

    def read(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not in the folder named by FASTCOPULA_REFERENCE_DATA")
        return pd.read_csv(folder / name)

    return read
