import shlex
import shutil

import pytest
from click.testing import CliRunner

from sdegen.cli.main import main
from tests.toolchain.support import LANDAU


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in a folder that holds landau.py. A traceback fails the test."""
    shutil.copy(LANDAU, tmp_path)
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return invoke
