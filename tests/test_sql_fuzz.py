"""The cases' statements, mutated and run on tables with rows. None may hang the server, or meet a bug of ours."""

import contextlib
import re
import struct
import traceback
from pathlib import Path

import pytest
from fuzzing import fuzz
from hypothesis import note
from hypothesis import strategies as st
from mutations import EVERY_TYPE, WAITING, Mutator
from nextkey.server import Server
from nextkey.server.cases import read_cases
from raw import Raw, code, query

LEFT_OUT = re.compile("|".join([*WAITING, "^@", "^$", "kill", "release$", "max_allowed_packet"]), re.IGNORECASE)
MODES = ["DEFAULT", "DEFAULT", "''", "'ANSI,NO_BACKSLASH_ESCAPES,ALLOW_INVALID_DATES,PAD_CHAR_TO_FULL_LENGTH'"]


def scripts():
    paths = sorted(Path(__file__).with_name("cases").glob("*.case"))
    cases = [case for path in paths if "random" not in path.name for case in read_cases(path.read_text("utf-8"))]
    return [[step.sql for step in case.steps if not LEFT_OUT.search(step.sql)] for case in cases]


def with_mutants(script, mutator):
    yield from EVERY_TYPE
    yield f"SET sql_mode = {mutator.random.choice(MODES)}, max_execution_time = 500"
    yield "SET GLOBAL nextkey_max_statement_memory = 4000000"
    for statement in script:
        yield statement
        yield from (mutator.mutated(statement) for _ in range(4))
        yield from (mutator.invented() for _ in range(4))
        yield from (mutator.called() for _ in range(6))
        yield from mutator.with_parameter(mutator.random.choice([statement, mutator.called()]))


def last_packet(client, first):
    """Reads the rest of a reply."""
    if first[0] in (0, 0xFF):
        return first
    client.until_eof()
    return client.until_eof()[1]


def as_text(client, statement):
    return last_packet(client, client.ask(query(statement)))


def as_prepared(client, statement):
    answer = client.ask(b"\x16" + statement.encode())
    if code(answer):
        return answer
    id, columns, parameters = struct.unpack_from("<xIHH", answer)
    for _ in filter(None, (parameters, columns)):
        client.until_eof()
    nulls = b"\xff" * ((parameters + 7) // 8) + b"\1" + b"\6\0" * parameters
    return last_packet(client, client.execute(id, nulls))


@pytest.mark.filterwarnings("ignore:The recursion limit will not be reset")
def test_mutated_statements_meet_no_bug(caplog):
    corpus = scripts()
    statements = [statement for script in corpus for statement in script]
    bugs, outcomes = {}, {"answered": 0, "refused": 0}

    def play(script, random):
        with Server() as server, contextlib.closing(Raw(server).login()) as client:
            for statement in with_mutants(script, Mutator(random, statements)):
                note(statement)
                ending = random.choice([as_text, as_text, as_prepared])(client, statement)
                outcomes["refused" if code(ending) else "answered"] += 1
                for _, error, trace in filter(None, (record.exc_info for record in caplog.records)):
                    bugs.setdefault("".join(traceback.format_tb(trace)[-2:]), (error, statement))
                caplog.clear()

    try:
        fuzz(play, st.sampled_from(corpus), st.randoms(use_true_random=True), rounds=6)
    finally:
        print(outcomes, *(f"{place}{error!r:.200}\n{sql}\n" for place, (error, sql) in bugs.items()), sep="\n")
    assert not bugs
    assert min(outcomes.values()) > 100


@pytest.mark.parametrize("document", ["-1e30", '"-99999999999999999999999"'])
def test_json_beyond_64_bits_is_cast_to_the_least_integer(sql, document):
    assert sql("SELECT CAST(CAST(%s AS JSON) AS SIGNED)", [document]) == [(-(2**63),)]
