"""What cannot be honoured is refused, with its element and its line."""

import re
import sys
import time

import pytest

from sdegen import ModelError, read_sbml
from tests.model.sbml.files import (
    Read,
    compartment,
    dissolved,
    document,
    event,
    function,
    initially,
    math,
    parameter,
    rate_rule,
    reaction,
    rule,
    species,
    tag,
    variable,
)

COMMON = species("A", 5), species("B", 5), variable("v", 1), parameter("k", 1)
DECAY = reaction("decay", "A", "", "k * A")
RANKED = event("first", "time >= 1", {"v": 2}, priority=1)

# The first element of each is at fault.
FAULTS = {
    "<delay> of <event> 'e' cannot": [event("e", "A < 2", {"v": 0}, delay="k")],
    "<rateRule> 'v' uses the csymbol delay": [rate_rule("v", "delay(A, 1)")],
    "<algebraicRule> cannot": [tag("algebraicRule", math("v - A"))],
    "<constraint> cannot": [tag("constraint", math("A < 9"))],
    "<reaction> 'r' has no <kineticLaw>": [reaction("r", "A", "", None)],
    "<priority> of <event> 'e' is a tie": [event("e", "A < 2", {"v": 0}, priority=1), RANKED],
    "<priority> of <event> 'e' is not a plain": [
        event("e", "A < 2", {"v": 0}, priority="B"),
        RANKED,
    ],
    "<kineticLaw> of <reaction> 'r' is not a plain difference": [
        reaction("r", "A", "B", "ln(A / B)", reversible=True)
    ],
    "would use up 'B' when there is none": [reaction("r", "A", "B", "A - k", reversible=True)],
    "<species> 'X' has no finite initialAmount": [species("X")],
    "<species> 'X' starts at the amount 2.5": [species("X", 2.5), reaction("r", "X", "", "X")],
    "<species> 'X' starts at the amount 1e-21": [species("X", 1e-21), reaction("r", "X", "", "X")],
    "<parameter> 'p' has no finite value": [parameter("p"), rate_rule("v", "p")],
    "<compartment> 'c' has no finite size": [compartment("c"), dissolved("X", 1)],
    "<localParameter> 'j' has no finite value": [reaction("r", "A", "", "j", {"j": None})],
    "has no finite stoichiometry": [
        reaction("r", [tag("speciesReference", species="A", constant=True)], "", "A")
    ],
    "names 'kk', which is no species.*Did you mean 'k'": [rate_rule("v", "kk")],
    "calls 'f', a function that the file does not define": [rate_rule("v", "f(A)")],
    "calls 'f' with 2 arguments": [rate_rule("v", "f(A, B)"), function("f", "lambda(x, x)")],
    "'f' calls itself": [function("f", "lambda(x, f(x))"), rate_rule("v", "f(A)")],
    "'f' uses 'k', which is not its": [function("f", "lambda(x, k)"), rate_rule("v", "f(A)")],
    "'p' has a value that depends on itself": [variable("p"), rule("p", "p + 1")],
    "<piecewise> that may be undefined": [rate_rule("v", "piecewise(1, A < 2, 3, A > 2)")],
    "<rateRule> 'k' changes 'k'": [rate_rule("k", 1)],
    "sets what <assignmentRule> 'v' sets": [initially("v", 1), rule("v", 2)],
    "changes 'B', which is constant or follows a rule": [reaction("r", "B", "", 1), rule("B", 2)],
    "has the same id as <species> 'A'": [parameter("A", 1)],
    "needs rateOf 'p'": [rate_rule("v", "rateOf(p)"), variable("p"), rule("p", "A")],
    "<rateRule> 'v' contains .* not a finite double": [rate_rule("v", "10^(10^10)")],
    "<divide> the wrong number": [rate_rule("v", "<apply><divide/><ci>A</ci></apply>")],
    "<cn> holds '1,5'": [rate_rule("v", "<cn>1,5</cn>")],
    "<cn> has a base": [rate_rule("v", '<cn base="16">10</cn>')],
    "<logbase> must come straight after": [
        rate_rule("v", "<apply><log/><ci>A</ci><logbase><cn>2</cn></logbase></apply>")
    ],
    "not valid SBML": [parameter("p", "1,5")],
    "not valid SBML.*syntax": [parameter("p');import os#", 1)],
    "names \"__import__\\('os'\\)\"": [rate_rule("v", "<ci>__import__('os')</ci>")],
}


@pytest.mark.parametrize("message, elements", FAULTS.items(), ids=range(len(FAULTS)))
def test_a_fault_is_named_with_its_line(read, message, elements):
    every = (*COMMON, DECAY, *elements[1:], elements[0])
    line = document(*every).partition(elements[0])[0].count("\n") + 1
    with pytest.raises(ModelError, match=rf"model\.xml, line {line}: .*{message}"):
        read(*every)


def test_a_fast_reaction_and_a_required_package_are_refused(read):
    with pytest.raises(ModelError, match="line 9: <reaction> 'r' is fast"):
        read(*COMMON, reaction("r", "A", "", "A", fast=True), level=(3, 1))
    package = 'xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'
    with pytest.raises(ModelError, match="line 2: <sbml> requires the package 'comp'"):
        read(*COMMON, DECAY, root=package.format("comp", "true"))
    for name in "layout", "unheard":
        assert read(*COMMON, DECAY, root=package.format(name, "false")).rates() == {"decay": 5}


@pytest.mark.parametrize(
    "trigger, message", [("A < 2", "on its threshold"), ("A == 2", "equality")]
)
def test_a_trigger_that_noise_would_meet_endlessly_is_refused(read, trigger, message):
    counter = event("e", trigger, {"v": "v + 1"}, held=True)
    with pytest.raises(ModelError, match=f"<event> 'e' .*{message}"):
        read(*COMMON, DECAY, counter, keywords={"kind": "langevin"})


def test_what_has_no_effect_is_not_refused(read):
    model = read(
        *COMMON,
        parameter("unused"),
        event("now", "time >= 1", {"v": 2}, delay=0, priority="A"),
        event("apart", "time >= 2", {"v": 3}, priority="A"),
        event("unrelated", "time >= 1", {"B": 3}, priority="A"),
    )
    assert [event.times for event in model.model.events] == [(1,), (2,), (1,)]


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"parameters": {"kk": 1}}, "Did you mean 'k'"),
        ({"parameters": {"A": 1}}, "Use initial"),
        ({"initial": {"a": 1}}, "Did you mean 'A'"),
        ({"kind": "Langevin"}, "Did you mean 'langevin'"),
    ],
)
def test_a_mistaken_keyword_is_refused(read, keywords, message):
    with pytest.raises(ModelError, match=message):
        read(*COMMON, DECAY, keywords=keywords)


def test_without_libsbml_the_error_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ModelError, match="pip install python-libsbml"):
        read_sbml("model.xml")


TEXT = document(*COMMON, DECAY)
REMARKS = "<notes>Café <b>&lt;5 µM</b></notes><annotation><a:b xmlns:a='a'>\n</a:b></annotation>"
NOTED = TEXT.replace("<model>", f"<model name='é'><!-- é -->{REMARKS}")
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 that says UTF-8": lambda text: text.encode("utf-16"),
    "Latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no declaration": lambda text: text[text.index("\n") :].encode(),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    (path := tmp_path / "mödel 1.xml").write_bytes(saved(NOTED))
    assert Read(path).rates() == {"decay": 5}
    path.write_bytes(saved(NOTED.replace('initialAmount="5"', "", 1)))
    with pytest.raises(ModelError, match="line 6: <species> 'A'"):
        read_sbml(path)


def _nested(levels):
    return "<apply><minus/>" * levels + "<ci>A</ci>" + "</apply>" * levels


def _doubling_functions():
    calls = [function(f"f{n + 1}", f"lambda(x, f{n}(f{n}(x)))") for n in range(60)]
    return document(*COMMON, function("f0", "lambda(x, x + 1)"), *calls, rate_rule("v", "f60(A)"))


def _chain_of_rules(formula, length):
    ids = [variable(f"p{n}") for n in range(length + 1)]
    rules = [rule(f"p{n}", formula.format(f"p{n + 1}")) for n in range(length)]
    return document(*COMMON, *ids, *rules, rule(f"p{length}", "A"))


UNREADABLE = {
    "DOCTYPE": lambda: TEXT.replace("<sbml", '<!DOCTYPE s [<!ENTITY e SYSTEM "other.txt">]><sbml'),
    "undefined entity": lambda: TEXT.replace("<model>", "<model name='&e;'>"),
    "not well-formed": lambda: TEXT[:300],
    "no element found": lambda: "",
    "not SBML": lambda: "<html/>",
    "level 1": lambda: '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>',
    "nothing to simulate": lambda: document(parameter("k", 1)),
    "20,000,000 bytes": lambda: TEXT + " " * 20_000_000,
    "500 levels of nesting": lambda: document(*COMMON, rate_rule("v", _nested(100_000))),
    "2,500 operands": lambda: document(
        *COMMON, rate_rule("v", f"<apply><plus/>{'<ci>A</ci>' * 300_000}</apply>")
    ),
    "'v' has more than 20,000 terms": _doubling_functions,
    "20,000 terms": lambda: _chain_of_rules("{0} * (1 + {0})", 60),
    "500 levels of operators": lambda: _chain_of_rules("{0} + 1", 300),
}


@pytest.mark.parametrize("message", UNREADABLE)
def test_a_broken_or_vast_file_is_refused_quickly(tmp_path, message):
    (path := tmp_path / "model.xml").write_text(UNREADABLE[message]())
    began = time.process_time()
    with pytest.raises(ModelError, match=re.escape(message)):
        read_sbml(path)
    assert time.process_time() - began < 3
