"""A sample that is too large is refused before it starts."""

import pytest

from sdegen.runtime.request import memory
from tests.toolchain.support import model_of


@pytest.mark.parametrize(("paths", "size"), [(1e12, "48,000.0 GB"), (1e18, "48,000,000,000.0 GB")])
def test_the_refusal_gives_the_size_and_no_path_runs(landau, paths, size):
    # Three times, a state and an observable, at eight bytes each.
    with pytest.raises(MemoryError, match=size):
        landau.sample(paths=paths, progress=lambda *_: pytest.fail("a path was run"))


def test_a_containers_limit_counts(landau, tmp_path, monkeypatch):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [limit])
    limit.write_text("max\n")
    assert memory.allocate_sample(model_of(landau), (12_500_000,)).nbytes == 10**8
    limit.write_text("90000000\n")
    with pytest.raises(MemoryError, match=r"0\.1 GB"):
        memory.allocate_sample(model_of(landau), (12_500_000,))
