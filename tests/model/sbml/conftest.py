import pytest

from tests.model.sbml.files import Read, document


@pytest.fixture
def read(tmp_path):
    """`read(*elements, keywords={...})` writes model.xml and reads it."""

    def written_and_read(*elements, keywords=None, **options):
        path = tmp_path / "model.xml"
        path.write_text(document(*elements, **options), encoding="utf-8")
        return Read(path, **keywords or {})

    return written_and_read
