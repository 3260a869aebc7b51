"""A cache on a file system whose flock is missing, or holds within one machine only."""

import errno
import fcntl
import os
import time

import pytest

from sdegen.toolchain.cache import cached_extension, cached_files, clear_cache
from tests.toolchain.support import PATIENCE, start

KEY = "0" * 24

PAUSED_BUILD = f"""
    import fcntl, socket, sys
    from sdegen.toolchain.cache import cached_extension

    def flock(*arguments):
        if sys.argv[1] != "local":
            raise OSError(int(sys.argv[1]), "no locks")

    def build(folder):
        (folder / "built").write_text("paused")
        print()
        input()
        return folder / "built"

    fcntl.flock = flock
    if sys.argv[1] == "local":
        socket.gethostname = lambda: "another-node"
    cached_extension("{KEY}", build, False)
"""


def build(folder):
    (folder / "built").write_text("prompt")
    return folder / "built"


@pytest.fixture(params=["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def refusal(request, own_cache, monkeypatch):
    number = getattr(errno, request.param)

    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    return number


def overtake(how):
    """Clear the cache and build while another process is in the middle of the same build."""
    with start(PAUSED_BUILD, how) as job:
        assert job.stdout.readline(), job.stderr.read()
        clear_cache()
        extension, _ = cached_extension(KEY, build, False)
        errors = job.communicate("\n", PATIENCE)[1]
    assert job.returncode == 0, errors
    # Replacing it would break a job that has loaded it over a network.
    assert extension.read_text() == "prompt"
    assert not list(extension.parent.glob("*.work-*"))


def test_building_forcing_and_clearing_work(refusal, own_cache):
    built = [cached_extension(KEY, build, force)[1] for force in (False, False, True)]
    assert built == [True, False, True]
    clear_cache()
    assert not list(own_cache.iterdir())


def test_a_build_under_way_neither_blocks_nor_loses_its_folder(refusal):
    overtake(refusal)


@pytest.mark.parametrize("how", ["local", errno.ENOLCK])
def test_a_lock_that_the_other_build_cannot_see_does_not_condemn_it(own_cache, how):
    overtake(how)


@pytest.mark.parametrize("tidy", [clear_cache, lambda: cached_extension(KEY, build, True)])
def test_a_killed_build_blocks_nothing_and_its_folder_goes_after_a_day(refusal, own_cache, tidy):
    with start(PAUSED_BUILD, refusal) as job:
        assert job.stdout.readline(), job.stderr.read()
        job.kill()
    (folder,) = own_cache.glob("*.work-*")
    for hours, kept in (23, True), (25, False):
        os.utime(folder, (time.time() - 3600 * hours,) * 2)
        tidy()
        assert folder.exists() == kept


def test_hard_links_are_not_needed_either(refusal, monkeypatch):
    def link(*arguments):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "link", link)
    cached_extension(KEY, build, False)
    assert [path.read_text() for path in cached_files()] == ["prompt"]
