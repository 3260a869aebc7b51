"""Runs Cython in copies of a process that has it loaded, which spares a fifth of each build.

Builds that the tests start as commands run it as users do.
"""

import multiprocessing
import os
import sys

from sdegen.toolchain import compile

_run_afresh = compile._run
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([__name__, "tests.load_cython"])


def _cython(script, arguments, folder):
    os.chdir(folder)
    sys.argv[1:] = arguments
    exec(script, {})


def run(tool, command, folder):
    """In place of `compile._run`. After a failure that one runs, and reports it."""
    if tool == "Cython":
        process = _context.Process(target=_cython, args=(command[2], command[3:], folder))
        process.start()
        process.join()
        if not process.exitcode:
            return
    _run_afresh(tool, command, folder)
