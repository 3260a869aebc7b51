"""Solves generated models, and counts those on which the solver is right.

python -m benchmarks.generated [NAME ...] [--first 0] [--count 140] [--families wells thin]
                               [--budget 20] [--output round.jsonl]
python -m benchmarks.generated --show wells-7 [--plain] > model.py

A name is a family and a seed. `long_run` and `rare` stand for the families that ask such questions.
Each model is printed as it ends, unless it was right.
"""

import argparse
import itertools
import json
import multiprocessing
import resource
import signal
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import sdegen
from benchmarks.timing import heading, row
from problems.generated import generate, names
from problems.generated.families import FAMILIES, LONG_RUN, RARE
from problems.generated.verdicts import Judgement, Verdict, judgements

Record = dict[str, Any]

_KINDS = {"long_run": LONG_RUN, "rare": RARE}
_RERUN_BUDGETS = 3  # for all the further seeds of a miss
_PATIENCE = 30  # budgets on the wall clock, after which a process that uses no CPU is stuck
_MAIN = """
if __name__ == "__main__":
    from sdegen import build

    print(build(model).estimate(**call, seed=0, threads=1), f"True: {truth}", sep="\\n")"""


def main() -> None:
    """Print the counts of docs/accuracy.md."""
    arguments = _arguments()
    if arguments.show:
        print(generate(arguments.show, not arguments.plain).source + _MAIN)
        return
    wanted = arguments.names or list(
        itertools.islice(names(arguments.first, arguments.families), arguments.count)
    )
    output, done = arguments.output, {}
    if output and output.exists():
        done = {own["name"]: own for own in map(json.loads, output.read_text().splitlines())}
    _warm_up()
    try:
        for name in (name for name in wanted if name not in done):
            done[name] = record = _in_own_process(name, not arguments.plain, arguments.budget)
            if output:
                with output.open("a") as file:
                    print(json.dumps(record), file=file)
            if record["verdict"] != Verdict.RIGHT or record["unwanted_note"]:
                print(f"{name}: {record['verdict']}. {record['detail']}", flush=True)
    except KeyboardInterrupt:
        print("Interrupted.")
    _print_counts([done[name] for name in wanted if name in done])


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="these models, and no others")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--count", type=int, default=140, help="of models, from each family in turn"
    )
    parser.add_argument(
        "--families", nargs="+", choices=[*FAMILIES, *_KINDS], default=list(FAMILIES)
    )
    parser.add_argument(
        "--budget", type=float, default=20, help="CPU seconds to build and solve one"
    )
    parser.add_argument(
        "--output", type=Path, help="a line for each model; a second run resumes it"
    )
    parser.add_argument(
        "--show", metavar="NAME", help="print a model file, with its call and truth"
    )
    parser.add_argument("--plain", action="store_true", help="leave out the disguises")
    arguments = parser.parse_args()
    arguments.families = [own for word in arguments.families for own in _KINDS.get(word, [word])]
    for name in filter(None, [*arguments.names, arguments.show]):
        if name.rpartition("-")[0] not in FAMILIES:
            parser.error(f"{name!r} is not a family and a seed, such as wells-7")
    return arguments


def _warm_up() -> None:
    """Import and compile all that the models share, so that none of them pays for it."""
    generate("wells-0")
    model = sdegen.SDE({"x": sdegen.wiener("W")}, initial=0)
    sdegen.build(model, force=True).estimate(1, atol=1, threads=1)


def _in_own_process(name: str, disguised: bool, budget: float) -> Record:
    """So that a crash or a run without end costs only that model."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_examine, args=(name, disguised, budget, sender))
    started, judgement = _cpu_of_children(), Judgement(Verdict.PAST_BUDGET)
    process.start()
    sender.close()
    try:
        while receiver.poll(_PATIENCE * budget):
            judgement = receiver.recv()
    except EOFError:
        process.join()
    finally:
        process.kill()
        process.join()
    if process.exitcode == 1:  # after a traceback
        raise SystemExit(f"{name} could not be generated.")
    if process.exitcode not in (0, -signal.SIGPROF):
        judgement = Judgement(Verdict.RAISED, f"The process ended with {process.exitcode}.")
    return {"name": name, **judgement._asdict(), "all_seconds": _cpu_of_children() - started}


def _examine(name: str, disguised: bool, budget: float, sender: Connection) -> None:
    """Send each judgement. The timer's signal ends the process, even inside compiled code."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    generated = generate(name, disguised)
    signal.setitimer(signal.ITIMER_PROF, budget)
    try:
        for solves, judgement in enumerate(judgements(sdegen.build(generated.model()), generated)):
            if solves == 0:
                signal.setitimer(signal.ITIMER_PROF, _RERUN_BUDGETS * budget)
            sender.send(judgement)
    except Exception as error:
        sender.send(Judgement(Verdict.RAISED, f"{type(error).__name__}: {error}"))


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _print_counts(records: list[Record]) -> None:
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(record["name"].rpartition("-")[0], []).append(record)
    print(heading("family", "models", *Verdict, "unwanted notes", "CPU seconds"))
    for family, group in (groups | {"all": records}).items():
        counts = Counter(record["verdict"] for record in group)
        notes, seconds = (
            sum(own[key] for own in group) for key in ("unwanted_note", "all_seconds")
        )
        print(row(family, len(group), *(counts[own] for own in Verdict), notes, f"{seconds:.0f}"))


if __name__ == "__main__":
    main()
