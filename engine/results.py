"""What a statement gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .values.types import Row, SqlType


@dataclass(slots=True)
class Field:
    """A column of a result. All but the name and type are for the client's metadata."""

    name: str
    type: SqlType
    nullable: bool = True
    database: str = ""
    table: str = ""  # The alias.
    original_table: str = ""
    original_name: str = ""
    key: str = ""  # PRI, UNI or MUL.
    auto_increment: bool = False
    has_default: bool = True


@dataclass(slots=True, eq=False)
class Heading:
    """The columns of a result. A plan gives the same one each time it runs."""

    fields: Sequence[Field]
    cache: dict[Any, Any] = field(default_factory=dict)  # For the protocol's packets and encoders.


@dataclass(slots=True)
class Rows:
    heading: Heading
    rows: Sequence[Row]
    from_call: bool = False  # A procedure's rows are followed by an OK.


@dataclass(slots=True)
class Done:
    affected: int = 0  # As the client asked for it: rows changed, or rows found.
    insert_id: int = 0
    info: str = ""


Result = Rows | Done
