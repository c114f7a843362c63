"""ANALYZE, CHECK, CHECKSUM, OPTIMIZE and REPAIR TABLE. They report on each table in rows, failures too."""

from __future__ import annotations

from collections.abc import Iterator
from zlib import crc32

from ...catalog.metadata_locks import SR
from ...errors import SqlError
from ...results import Field, Heading, Rows
from ...system.accounts import require
from ...system.client import Client
from ...values.convert import formatter
from ...values.types import BIGINT, varchar
from ..api import run_query
from ..ast import ddl
from ..ast.base import TableName
from ..ast.expressions import Column
from ..ast.queries import Item, Query, Select, TableSource
from ..dispatch import handles
from .alter_table import alter_table
from .locks import lock_tables
from .names import Name, existing_table, qualify

_HEADING = Heading([Field(name, varchar(255)) for name in ("Table", "Op", "Msg_type", "Msg_text")])
_CHECKSUM_HEADING = Heading([Field("Table", varchar(255)), Field("Checksum", BIGINT)])


@handles(ddl.Maintain, commits=True)
def maintain(client: Client, statement: ddl.Maintain) -> Rows:
    operation = statement.operation
    names = [qualify(client, table) for table in statement.tables]
    for name in names:
        for privilege in ("SELECT",) if operation == "check" else ("SELECT", "INSERT"):
            require(client, privilege, *name)
    rows = [(".".join(name), operation, *line) for name in names for line in _report(client, operation, name)]
    return Rows(_HEADING, rows)


def _report(client: Client, operation: str, name: Name) -> Iterator[tuple[str, str]]:
    try:
        if name not in client.temporary_tables:
            lock_tables(client, [name], SR)
            if not (operation == "check" and client.instance.catalog.entry(*name)):
                existing_table(client, name)
    except SqlError as error:
        if error.code not in (1049, 1100, 1146, 1347):
            raise
        yield "Error", error.message
        yield "status", "Operation failed"
        return
    if operation == "repair":
        yield "note", "The storage engine for the table doesn't support repair"
        return
    if operation == "optimize":
        yield "note", "Table does not support optimize, doing recreate + analyze instead"
        alter_table(client, ddl.AlterTable(TableName(name[1], name[0]), (ddl.Hint("FORCE"),)))
    yield "status", "OK"


@handles(ddl.Checksum)
def checksum(client: Client, statement: ddl.Checksum) -> Rows:
    names = [qualify(client, table) for table in statement.tables]
    return Rows(_CHECKSUM_HEADING, [(".".join(name), _checksum(client, name, statement.quick)) for name in names])


def _checksum(client: Client, name: Name, quick: bool) -> int | None:
    """Equal for equal rows in any order. It is not MySQL's number, which depends on how rows lie in memory."""
    require(client, "SELECT", *name)
    try:
        table = client.temporary_tables.get(name) or existing_table(client, name)
    except SqlError as error:
        client.warn(error.code, error.message, "Error")
        return None
    if quick:  # InnoDB keeps no running checksum.
        return None
    items = tuple(Item(Column(column.name), column.name) for column in table.definition.columns if not column.hidden)
    found = run_query(client, Query(Select(items, TableSource(TableName(name[1], name[0])))))
    formats = [formatter(field.type) for field in found.heading.fields]
    total = 0
    for row in found.rows:
        client.tick()
        texts = [None if value is None else show(value) for show, value in zip(formats, row, strict=True)]
        total += crc32(ascii(texts).encode())
    return total % 2**32
