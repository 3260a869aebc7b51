import pytest


@pytest.fixture
def landau(example):
    return example("landau")
