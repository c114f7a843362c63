"""Definitions and accounts as they are stored.

The names in quotes are the format, and never change. A member added later must be read with a default.
"""

from __future__ import annotations

from ..catalog.definitions import CheckDef, ColumnDef, ForeignKeyDef, IndexDef, IndexPart, TableDef, ViewDef
from ..system.accounts import Account
from ..values.types import SqlType
from .lines import Record


def stored_table(table: TableDef) -> Record:
    return {
        "columns": [_stored_column(column) for column in table.columns],
        "indexes": [_stored_index(index) for index in table.indexes],
        "foreign_keys": [_stored_foreign_key(key) for key in table.foreign_keys],
        "checks": [{"name": c.name, "expression": c.expression, "enforced": c.enforced} for c in table.checks],
        "collation": table.collation,
        "comment": table.comment,
        "options": table.options,
        "created": table.created,
    }


def read_table(database: str, name: str, stored: Record) -> TableDef:
    return TableDef(
        database=database,
        name=name,
        columns=tuple(map(_read_column, stored["columns"])),
        indexes=tuple(map(_read_index, stored["indexes"])),
        foreign_keys=tuple(map(_read_foreign_key, stored["foreign_keys"])),
        checks=tuple(
            CheckDef(name=check["name"], expression=check["expression"], enforced=check["enforced"])
            for check in stored["checks"]
        ),
        collation=stored["collation"],
        comment=stored["comment"],
        options=tuple((option, value) for option, value in stored["options"]),
        created=stored["created"],
    )


def _stored_column(column: ColumnDef) -> Record:
    return {
        "name": column.name,
        "type": _stored_type(column.type),
        "nullable": column.nullable,
        "has_default": column.has_default,
        "default": column.default,
        "default_expression": column.default_expression,
        "default_now": column.default_now,
        "on_update_now": column.on_update_now,
        "auto_increment": column.auto_increment,
        "generated": column.generated,
        "stored": column.stored,
        "invisible": column.invisible,
        "hidden": column.hidden,
        "comment": column.comment,
        "explicit_collation": column.explicit_collation,
    }


def _read_column(stored: Record) -> ColumnDef:
    return ColumnDef(
        name=stored["name"],
        type=_read_type(stored["type"]),
        nullable=stored["nullable"],
        has_default=stored["has_default"],
        default=stored["default"],
        default_expression=stored["default_expression"],
        default_now=stored["default_now"],
        on_update_now=stored["on_update_now"],
        auto_increment=stored["auto_increment"],
        generated=stored["generated"],
        stored=stored["stored"],
        invisible=stored["invisible"],
        hidden=stored["hidden"],
        comment=stored["comment"],
        explicit_collation=stored["explicit_collation"],
    )


def _stored_type(of_type: SqlType) -> Record:
    """Without what only an expression's type has."""
    return {
        "name": of_type.name,
        "length": of_type.length,
        "scale": of_type.scale,
        "unsigned": of_type.unsigned,
        "zerofill": of_type.zerofill,
        "collation": of_type.collation,
        "members": of_type.members,
    }


def _read_type(stored: Record) -> SqlType:
    return SqlType(
        name=stored["name"],
        length=stored["length"],
        scale=stored["scale"],
        unsigned=stored["unsigned"],
        zerofill=stored["zerofill"],
        collation=stored["collation"],
        members=tuple(stored["members"]),
    )


def _stored_index(index: IndexDef) -> Record:
    return {
        "name": index.name,
        "parts": [{"column": p.column, "prefix": p.prefix, "descending": p.descending} for p in index.parts],
        "unique": index.unique,
        "visible": index.visible,
        "comment": index.comment,
        "using": index.using,
        "implicit": index.implicit,
    }


def _read_index(stored: Record) -> IndexDef:
    return IndexDef(
        name=stored["name"],
        parts=tuple(
            IndexPart(column=part["column"], prefix=part["prefix"], descending=part["descending"])
            for part in stored["parts"]
        ),
        unique=stored["unique"],
        visible=stored["visible"],
        comment=stored["comment"],
        using=stored["using"],
        implicit=stored["implicit"],
    )


def _stored_foreign_key(key: ForeignKeyDef) -> Record:
    return {
        "name": key.name,
        "columns": key.columns,
        "parent_database": key.parent_database,
        "parent_table": key.parent_table,
        "parent_columns": key.parent_columns,
        "on_delete": key.on_delete,
        "on_update": key.on_update,
    }


def _read_foreign_key(stored: Record) -> ForeignKeyDef:
    return ForeignKeyDef(
        name=stored["name"],
        columns=tuple(stored["columns"]),
        parent_database=stored["parent_database"],
        parent_table=stored["parent_table"],
        parent_columns=tuple(stored["parent_columns"]),
        on_delete=stored["on_delete"],
        on_update=stored["on_update"],
    )


def stored_view(view: ViewDef) -> Record:
    return {
        "query": view.query,
        "qualified_query": view.qualified_query,
        "columns": view.columns,
        "column_list": view.column_list,
        "default_database": view.default_database,
        "algorithm": view.algorithm,
        "definer": view.definer,
        "security": view.security,
        "check_option": view.check_option,
        "collation": view.collation,
        "updatable": view.updatable,
    }


def read_view(database: str, name: str, stored: Record) -> ViewDef:
    return ViewDef(
        database=database,
        name=name,
        query=stored["query"],
        qualified_query=stored["qualified_query"],
        columns=tuple(stored["columns"]),
        column_list=stored["column_list"],
        default_database=stored["default_database"],
        algorithm=stored["algorithm"],
        definer=stored["definer"],
        security=stored["security"],
        check_option=stored["check_option"],
        collation=stored["collation"],
        updatable=stored["updatable"],
    )


def stored_account(account: Account) -> Record:
    return {
        "user": account.user,
        "host": account.host,
        "plugin": account.plugin,
        "hashes": account.hashes,
        "locked": account.locked,
        "privileges": sorted(account.privileges),
        "databases": [(pattern, sorted(privileges)) for pattern, privileges in account.databases],
    }


def read_account(stored: Record) -> Account:
    return Account(
        user=stored["user"],
        host=stored["host"],
        plugin=stored["plugin"],
        hashes=tuple((plugin, digest) for plugin, digest in stored["hashes"]),
        locked=stored["locked"],
        privileges=frozenset(stored["privileges"]),
        databases=tuple((pattern, frozenset(privileges)) for pattern, privileges in stored["databases"]),
    )
