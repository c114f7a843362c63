"""From a column as written to its definition: its attributes and its default."""

from __future__ import annotations

from dataclasses import replace

from ...catalog.definitions import ColumnDef
from ...errors import SqlError
from ...system.client import Client
from ...values.store import storer
from ...values.temporal import split_date, split_datetime
from ...values.types import Kind, SqlType
from ..api import evaluate
from ..ast.base import Expression
from ..ast.ddl import ColumnSpec
from .column_types import TEXT_KINDS, column_type, declared_collation, is_lob
from .conversion import Conversion
from .expressions import stored_text
from .names import check_name
from .options import fit_comment

_ZERO_DATE_MODES = frozenset(("NO_ZERO_DATE", "NO_ZERO_IN_DATE"))


def define_column(client: Client, spec: ColumnSpec, table_collation: str) -> ColumnDef:
    check_name(spec.name, "column")
    declared = declared_collation(client, spec, table_collation)
    type = column_type(client, spec, declared or table_collation)
    _check_automatic_values(client, spec, type)
    nullable = spec.nullable is not False
    column = ColumnDef(
        spec.name,
        type,
        nullable,
        has_default=nullable or spec.auto_increment or spec.generated is not None or spec.default_now is not None,
        default_now=spec.default_now is not None,
        on_update_now=spec.on_update_now is not None,
        auto_increment=spec.auto_increment,
        generated=stored_text(client, spec.generated) if spec.generated else None,
        stored=spec.stored,
        invisible=spec.invisible,
        comment=spec.comment and fit_comment(client, "field", spec.name, spec.comment),
        explicit_collation=declared is not None and type.kind in TEXT_KINDS,
    )
    if spec.default is None and spec.default_expression is None:
        return column
    return with_default(client, column, spec.default, spec.default_expression)


def _check_automatic_values(client: Client, spec: ColumnSpec, type: SqlType) -> None:
    precision = type.scale if type.kind is Kind.DATETIME else None
    if spec.default_now not in (None, precision):
        raise invalid_default(spec.name)
    if spec.on_update_now not in (None, precision):
        raise SqlError(1294, f"Invalid ON UPDATE clause for '{spec.name}' column")
    if spec.auto_increment and type.kind is Kind.FLOAT:
        client.warn(
            3856,
            "AUTO_INCREMENT support for FLOAT/DOUBLE columns is deprecated and will be removed in a future release. "
            f"Consider removing AUTO_INCREMENT from column '{spec.name}'.",
        )
    elif spec.auto_increment and type.kind is not Kind.INT:
        raise SqlError(1063, f"Incorrect column specifier for column '{spec.name}'")


def invalid_default(name: str) -> SqlError:
    return SqlError(1067, f"Invalid default value for '{name}'")


def with_default(
    client: Client, column: ColumnDef, literal: Expression | None, expression: Expression | None
) -> ColumnDef:
    """The column with this default, or with none at all."""
    bare = replace(column, has_default=True, default=None, default_expression=None, default_now=False)
    if expression is not None:
        if column.auto_increment:
            raise invalid_default(column.name)
        return replace(bare, default_expression=stored_text(client, expression))
    if literal is None:
        return replace(bare, has_default=column.auto_increment or column.generated is not None)
    value, source = evaluate(client, literal)
    if value is None:
        if not column.nullable and not column.auto_increment:
            raise invalid_default(column.name)
        return bare
    if is_lob(column.type) or column.type.kind is Kind.JSON:
        message = f"BLOB, TEXT, GEOMETRY or JSON column '{column.name}' can't have a default value"
        if value not in ("", b"") or client.strict_mode:
            raise SqlError(1101, message)
        client.warn(1101, message)
        return replace(bare, has_default=column.nullable)
    if column.auto_increment:
        raise invalid_default(column.name)
    return with_default_value(client, bare, value, source)


def with_default_value(client: Client, column: ColumnDef, value: object, source: SqlType) -> ColumnDef:
    """A default must fit whatever the mode, but for the modes' own rules on zero dates."""
    sql_mode = client.sql_mode if client.strict_mode else client.sql_mode - _ZERO_DATE_MODES
    try:
        stored = storer(column.type, source, column.name)(value, Conversion(client, True, sql_mode))
    except SqlError:
        raise invalid_default(column.name) from None
    return replace(column, default=stored)


def check_kept_default(client: Client, column: ColumnDef) -> None:
    """A zero date that a laxer mode let in stops any later ALTER TABLE in a strict one."""
    kind = column.type.kind
    if column.default is None or kind not in (Kind.DATE, Kind.DATETIME) or not client.strict_mode:
        return
    _, month, day = (split_date(column.default) if kind is Kind.DATE else split_datetime(column.default))[:3]
    if not (month and day) and ("NO_ZERO_IN_DATE" if column.default else "NO_ZERO_DATE") in client.sql_mode:
        raise invalid_default(column.name)
