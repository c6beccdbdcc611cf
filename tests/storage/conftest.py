import pytest

import fastcopula as fc


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.fixture
def reloaded(path):
    def reload(model):
        fc.save(model, path)
        return fc.load(path)

    return reload
