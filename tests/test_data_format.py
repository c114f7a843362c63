"""The data format is a promise: the folders in `formats` must open for ever."""

import dataclasses
import shutil
from decimal import Decimal
from pathlib import Path
from random import Random

import fuzz_log
import pytest
from conftest import open_connection
from disks import SimulatedDisk
from hypothesis import given, settings
from hypothesis import strategies as st
from nextkey.engine.catalog import definitions as catalog
from nextkey.engine.durability import definitions
from nextkey.engine.durability.lines import line, records_in
from nextkey.engine.system.accounts import Account
from nextkey.engine.values.json import Json
from nextkey.engine.values.json_tree import Typed, Unsigned
from nextkey.engine.values.types import SqlType
from nextkey.server import Server

FORMATS = Path(__file__).parent / "formats"
TABLES = ("numbers", "texts", "times", "big", "kept", "shop.parent", "shop.child")
QUESTIONS = [
    *(f"{question} {table}" for table in TABLES for question in ("SELECT * FROM", "SHOW CREATE TABLE")),
    *(f"SHOW {what} {user}" for user in ("clerk", "old@localhost") for what in ("GRANTS FOR", "CREATE USER")),
    "SHOW DATABASES",
    "SHOW TABLES",
    "SHOW CREATE DATABASE shop",
    "SELECT JSON_TYPE(item) FROM times, JSON_TABLE(f, '$.list[*]' COLUMNS (item JSON PATH '$')) AS items",
]


@pytest.fixture
def version_1(tmp_path):
    with Server(data_dir=shutil.copytree(FORMATS / "1", tmp_path / "1")) as server:
        yield server


def test_version_1_holds_what_made_it(version_1):
    with Server(init=FORMATS / "1.sql") as fresh, open_connection(fresh) as made, open_connection(version_1) as read:
        for question in QUESTIONS:
            assert read.sql(question) == made.sql(question)


def test_version_1_is_fit_for_use(version_1):
    with open_connection(version_1, user="clerk", password="secret", database="shop") as clerk:
        assert clerk.failure("INSERT INTO child VALUES ('x')")[0] == 1452
        assert clerk.failure("INSERT INTO parent (code) VALUES ('b')")[0] == 1062
        assert clerk.failure("INSERT INTO parent (code, n) VALUES ('d', -1)")[0] == 3819
        assert clerk.failure("DELETE FROM child")[0] == 1142
    with open_connection(version_1) as db:
        db.sql("UPDATE big SET label = 'd' WHERE amount = 3")
        assert db.sql("SELECT code FROM shop.child ORDER BY code") == [(None,), ("B",), ("d",)]
        db.sql("INSERT INTO numbers () VALUES ()")
        assert db.sql("SELECT id, e FROM numbers WHERE id > 12") == [(14, Decimal("1.5"))]
        db.sql("INSERT INTO texts (h) VALUES ('new')")
        assert db.sql("SELECT h FROM texts") == [(b"\xff\xfe\0",), (b"\xc3",), (b"new",)]


def through_a_line(record):
    [read] = records_in(line(record))
    return read


texts = st.text(st.characters(exclude_categories=()) | st.sampled_from("\ud83d\ude00\udcff\n\r\x85\u2028"))
numbers = st.integers(-(2**63), 2**64) | st.floats(allow_nan=False, allow_infinity=False)
scalars = st.sampled_from([Unsigned(1), Decimal("1.50"), Typed("date", 20200102), Typed("blob", b"\xff"), True, None])
trees = st.recursive(
    scalars | numbers | st.text() | st.just("\udcff"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text() | st.just("$json"), inner, max_size=3),
    max_leaves=5,
)
values = st.none() | numbers | texts | st.binary() | st.decimals(allow_nan=False, allow_infinity=False)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(values | trees.map(Json), max_size=5))
def test_values_lose_nothing(row):
    assert repr(through_a_line({"rows": row})["rows"]) == repr(row)


def unusual(kind, **given):
    """A definition in which no field has its default, so that one which is not stored is missed."""
    for field in dataclasses.fields(kind):
        default = field.default
        other = not default if isinstance(default, bool) else f"other {field.name}"
        given.setdefault(field.name, other)
    return kind(**given)


def test_every_field_of_a_definition_is_stored():
    of_type = unusual(SqlType, members=("a",), coercibility=2, boolean=False, hex_literal=False)
    table = unusual(
        catalog.TableDef,
        columns=(unusual(catalog.ColumnDef, type=of_type),),
        indexes=(unusual(catalog.IndexDef, parts=(unusual(catalog.IndexPart),)),),
        foreign_keys=(unusual(catalog.ForeignKeyDef, columns=(1,), parent_columns=("a",)),),
        checks=(unusual(catalog.CheckDef),),
        options=(("a", "b"),),
        temporary=False,
    )
    view = unusual(catalog.ViewDef, columns=("a",))
    account = unusual(Account, hashes=(("a", "b"),), privileges={"A"}, databases=(("d", {"B"}),))
    assert definitions.read_table(table.database, table.name, through_a_line(definitions.stored_table(table))) == table
    assert definitions.read_view(view.database, view.name, through_a_line(definitions.stored_view(view))) == view
    assert definitions.read_account(through_a_line(definitions.stored_account(account))) == account
    assert [field.name for field in dataclasses.fields(catalog.DatabaseDef)] == ["name", "collation"]


@pytest.mark.parametrize("target", range(len(fuzz_log.TARGETS)))
def test_a_spoiled_folder_is_refused_or_opens(target):
    chance = Random(target)
    assert fuzz_log.opens(fuzz_log.spoiled(bytes([target])))
    outcomes = [fuzz_log.opens(fuzz_log.spoiled(bytes([target]) + chance.randbytes(4))) for _ in range(25)]
    assert False in outcomes


@pytest.mark.parametrize("name", fuzz_log.FILES)
def test_no_changed_byte_goes_unnoticed(name):
    """But in the empty frame that closes the last log."""
    data = fuzz_log.FILES[name]
    for at in (*range(60), *range(60, len(data) - 28, 211)):
        changed = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
        assert not fuzz_log.opens(SimulatedDisk(fuzz_log.FILES | {name: changed})), at
