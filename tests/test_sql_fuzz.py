"""The cases' statements, mutated and run on tables with rows. None may hang the server, or meet a bug of ours."""

import contextlib
import re
import traceback
from pathlib import Path

import pymysql
import pytest
from conftest import open_connection
from fuzzing import fuzz
from hypothesis import strategies as st
from mutations import EVERY_TYPE, WAITING, Mutator
from nextkey.server import Server
from nextkey.server.cases import read_cases

LEFT_OUT = re.compile("|".join([*WAITING, "^@", "^$", "kill", "release$", "max_allowed_packet"]), re.IGNORECASE)
MODES = ["DEFAULT", "DEFAULT", "''", "'ANSI,NO_BACKSLASH_ESCAPES,ALLOW_INVALID_DATES,PAD_CHAR_TO_FULL_LENGTH'"]
LOST = (2006, 2013)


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


@pytest.mark.filterwarnings("ignore:The recursion limit will not be reset")
def test_mutated_statements_meet_no_bug(caplog):
    corpus = scripts()
    statements = [statement for script in corpus for statement in script]
    bugs, outcomes = {}, {"answered": 0, "refused": 0}

    def send(connection, statement):
        try:
            connection.query(statement)
            outcomes["answered"] += 1
        except pymysql.MySQLError as error:
            assert error.args[0] not in LOST, statement
            outcomes["refused"] += 1
        for record in caplog.records:
            if record.exc_info:
                bugs.setdefault("".join(traceback.format_tb(record.exc_info[2])[-2:]), (record.exc_info[1], statement))
        caplog.clear()

    def play(script, random):
        with Server() as server, contextlib.closing(open_connection(server, use_unicode=False)) as connection:
            connection.decoders = {}
            for statement in with_mutants(script, Mutator(random, statements)):
                send(connection, statement)

    try:
        fuzz(play, st.sampled_from(corpus), st.randoms(use_true_random=True), rounds=10)
    finally:
        print(outcomes, *(f"{place}{error!r:.200}\n{sql}\n" for place, (error, sql) in bugs.items()), sep="\n")
    assert not bugs
    assert min(outcomes.values()) > 100
