"""ANALYZE, CHECK, OPTIMIZE and REPAIR TABLE. They report on each table in rows, failures too."""

from __future__ import annotations

from collections.abc import Iterator

from ...catalog.metadata_locks import SR
from ...errors import SqlError
from ...results import Field, Heading, Rows
from ...system.accounts import require
from ...system.client import Client
from ...values.types import varchar
from ..ast import ddl
from ..ast.base import TableName
from ..dispatch import handles
from .alter_table import alter_table
from .locks import lock_tables
from .names import Name, existing_table, qualify

_HEADING = Heading([Field(name, varchar(255)) for name in ("Table", "Op", "Msg_type", "Msg_text")])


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
