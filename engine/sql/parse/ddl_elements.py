"""The grammar of what a table is made of: columns, keys, constraints and options."""

from __future__ import annotations

from ...errors import SqlError, unsupported
from ..ast.base import Expression
from ..ast.ddl import Change, CheckSpec, ColumnSpec, ForeignKeySpec, KeyPart, KeySpec, Options
from .cursor import Cursor
from .lexicon import word_set

CONSTRAINT_WORDS = word_set("CHECK CONSTRAINT FOREIGN FULLTEXT INDEX KEY PRIMARY SPATIAL UNIQUE")

_NOW_WORDS = word_set("CURRENT_TIMESTAMP LOCALTIME LOCALTIMESTAMP NOW")
_ROW_FORMATS = word_set("COMPACT COMPRESSED DEFAULT DYNAMIC FIXED REDUNDANT")
_NUMBER_OPTIONS = word_set("AUTO_INCREMENT AVG_ROW_LENGTH CHECKSUM DELAY_KEY_WRITE KEY_BLOCK_SIZE MAX_ROWS MIN_ROWS")
_NUMBER_OR_DEFAULT_OPTIONS = word_set("PACK_KEYS STATS_AUTO_RECALC STATS_PERSISTENT STATS_SAMPLE_PAGES")
_STRING_OPTIONS = word_set("COMMENT COMPRESSION ENCRYPTION")
_REFUSED_OPTIONS = word_set(
    "AUTOEXTEND_SIZE CONNECTION ENGINE_ATTRIBUTE INSERT_METHOD PASSWORD SECONDARY_ENGINE SECONDARY_ENGINE_ATTRIBUTE"
)


def parse_column(cursor: Cursor) -> tuple[ColumnSpec, list[Change]]:
    """A column, and the keys and checks that are declared with it."""
    name = cursor.identifier()
    type_word = cursor.word
    column = ColumnSpec(name, cursor.type_name(), type_word)
    extras: list[Change] = []
    if type_word == "SERIAL":
        _make_serial(column, extras)
    if cursor.at("GENERATED") or cursor.at("AS"):
        if cursor.accept("GENERATED"):
            cursor.expect("ALWAYS")
        cursor.expect("AS")
        column.generated = cursor.parenthesized(cursor.expression)
        column.stored = cursor.accept_any("VIRTUAL", "STORED") == "STORED"
    while _value_attribute(cursor, column) or _constraint_attribute(cursor, column, extras) or _remark(cursor, column):
        pass
    if cursor.at("REFERENCES"):
        _references(cursor, None, None, (name,))  # MySQL reads it, and makes no foreign key.
    return column, _merge_keys(extras)


def _make_serial(column: ColumnSpec, extras: list[Change]) -> None:
    column.nullable, column.auto_increment = False, True
    extras.append(KeySpec("UNIQUE", None, (KeyPart(column.name),)))


def _merge_keys(extras: list[Change]) -> list[Change]:
    """Saying UNIQUE or PRIMARY KEY twice of a column makes one key."""
    keys = {extra.kind: extra for extra in extras if isinstance(extra, KeySpec)}
    return [*(keys[kind] for kind in sorted(keys)), *(extra for extra in extras if not isinstance(extra, KeySpec))]


def _value_attribute(cursor: Cursor, column: ColumnSpec) -> bool:
    word = cursor.word
    if cursor.accept("NULL"):
        column.nullable = True
    elif cursor.accept("NOT", "NULL"):
        column.nullable = False
    elif cursor.accept("DEFAULT"):
        column.default_now = _now(cursor) if cursor.word in _NOW_WORDS else None
        column.default, column.default_expression = (
            parse_default(cursor) if column.default_now is None else (None, None)
        )
    elif cursor.accept("ON"):
        cursor.expect("UPDATE")
        word, column.on_update_now = "ON UPDATE", _now(cursor)
    elif cursor.accept("AUTO_INCREMENT"):
        column.auto_increment, column.nullable = True, False
    elif cursor.accept("COLLATE"):
        if column.collation or column.type.collation:
            raise SqlError(1064, "Multiple COLLATE clauses are not allowed")
        column.collation = cursor.charset_name()
    else:
        return False
    if column.generated and word in ("DEFAULT", "ON UPDATE", "AUTO_INCREMENT"):
        raise SqlError(1221, f"Incorrect usage of {word} and generated column")
    return True


def parse_default(cursor: Cursor) -> tuple[Expression | None, Expression | None]:
    """What follows DEFAULT: a literal, or else an expression."""
    if cursor.at("("):
        return None, cursor.parenthesized(cursor.expression)
    return cursor.literal(), None


def _now(cursor: Cursor) -> int:
    """CURRENT_TIMESTAMP in any spelling. Returns its precision."""
    if cursor.word == "NOW" and cursor.peek() != "(":
        raise cursor.error()
    cursor.expect_in(_NOW_WORDS)
    if not cursor.at("(") or cursor.accept("(", ")"):
        return 0
    return cursor.parenthesized(cursor.integer)


def _constraint_attribute(cursor: Cursor, column: ColumnSpec, extras: list[Change]) -> bool:
    if cursor.word in ("PRIMARY", "KEY"):
        cursor.accept("PRIMARY")
        cursor.expect("KEY")
        extras.append(KeySpec("PRIMARY", None, (KeyPart(column.name),)))
    elif cursor.accept("UNIQUE"):
        cursor.accept("KEY")
        extras.append(KeySpec("UNIQUE", None, (KeyPart(column.name),)))
    elif cursor.accept("SERIAL"):
        cursor.expect("DEFAULT", "VALUE")
        _make_serial(column, extras)
    elif cursor.word in ("CONSTRAINT", "CHECK"):
        extras.append(_check(cursor, _constraint_name(cursor), column.name))
    else:
        return False
    return True


def _remark(cursor: Cursor, column: ColumnSpec) -> bool:
    if cursor.accept("COMMENT"):
        column.comment = cursor.string()
    elif visibility := cursor.accept_any("VISIBLE", "INVISIBLE"):
        column.invisible = visibility == "INVISIBLE"
    elif cursor.accept("COLUMN_FORMAT"):
        cursor.expect_any("FIXED", "DYNAMIC", "DEFAULT")
    elif cursor.accept("STORAGE"):
        cursor.expect_any("DISK", "MEMORY", "DEFAULT")
    elif cursor.word in ("SRID", "ENGINE_ATTRIBUTE", "SECONDARY_ENGINE_ATTRIBUTE") or cursor.at("NOT", "SECONDARY"):
        raise unsupported("NOT SECONDARY" if cursor.at("NOT") else cursor.word)
    elif cursor.accept("NOT"):
        raise cursor.error()
    else:
        return False
    return True


def parse_constraint(cursor: Cursor) -> Change:
    """A key, a foreign key or a check."""
    if cursor.word in ("FULLTEXT", "SPATIAL"):
        raise unsupported(f"{cursor.word} indexes")
    if cursor.accept_any("KEY", "INDEX"):
        return _key(cursor, "INDEX", None)
    name = _constraint_name(cursor)
    if cursor.accept("PRIMARY"):
        cursor.expect("KEY")
        return _key(cursor, "PRIMARY", None)
    if cursor.accept("UNIQUE"):
        cursor.accept_any("KEY", "INDEX")
        return _key(cursor, "UNIQUE", name)
    if cursor.accept("FOREIGN"):
        cursor.expect("KEY")
        index_name = _optional_name(cursor)
        columns = tuple(part.column for part in cursor.parenthesized_list(lambda: _column_part(cursor)))
        return _references(cursor, name, index_name, columns)
    return _check(cursor, name, None)


def _optional_name(cursor: Cursor) -> str | None:
    return cursor.identifier() if cursor.at_identifier() else None


def _constraint_name(cursor: Cursor) -> str | None:
    return _optional_name(cursor) if cursor.accept("CONSTRAINT") else None


def _check(cursor: Cursor, name: str | None, column: str | None) -> CheckSpec:
    cursor.expect("CHECK")
    expression = cursor.parenthesized(cursor.expression)
    enforced = cursor.accept("ENFORCED") or not cursor.accept("NOT", "ENFORCED")
    return CheckSpec(name, expression, enforced, column)


def _key(cursor: Cursor, kind: str, constraint_name: str | None) -> KeySpec:
    name = _optional_name(cursor)
    using = parse_index_type(cursor)
    return parse_key_body(cursor, kind, constraint_name if name is None else name, using)


def parse_index_type(cursor: Cursor) -> str | None:
    if not cursor.accept_any("USING", "TYPE"):
        return None
    if cursor.at("RTREE"):
        raise unsupported("SPATIAL indexes")
    return cursor.expect_any("BTREE", "HASH")


def parse_key_body(cursor: Cursor, kind: str, name: str | None, using: str | None) -> KeySpec:
    """The parts of a key, and the options after them."""
    key = KeySpec(kind, name, cursor.parenthesized_list(lambda: _key_part(cursor)), using)
    while True:
        if using := parse_index_type(cursor):
            key.using = using
        elif cursor.accept("COMMENT"):
            key.comment = cursor.string()
        elif visibility := cursor.accept_any("VISIBLE", "INVISIBLE"):
            key.visible = visibility == "VISIBLE"
        elif cursor.accept("KEY_BLOCK_SIZE"):
            cursor.accept("=")
            cursor.integer()
        elif cursor.word in ("ENGINE_ATTRIBUTE", "SECONDARY_ENGINE_ATTRIBUTE"):
            raise unsupported(cursor.word)
        else:
            return key


def _key_part(cursor: Cursor) -> KeyPart:
    if not cursor.at("("):
        return _column_part(cursor)
    return KeyPart(expression=cursor.parenthesized(cursor.expression), descending=parse_direction(cursor))


def _column_part(cursor: Cursor) -> KeyPart:
    column, prefix = cursor.identifier(), 0
    if cursor.at("("):
        prefix = cursor.parenthesized(cursor.integer)
        if not prefix:
            raise SqlError(1391, f"Key part '{column}' length cannot be 0")
    return KeyPart(column, None, prefix, parse_direction(cursor))


def parse_direction(cursor: Cursor) -> bool:
    return cursor.accept_any("ASC", "DESC") == "DESC"


def _references(cursor: Cursor, name: str | None, index_name: str | None, columns: tuple[str, ...]) -> ForeignKeySpec:
    cursor.expect("REFERENCES")
    parent = cursor.table_name()
    parent_columns = cursor.identifier_list() if cursor.at("(") else ()
    if cursor.accept("MATCH"):
        cursor.expect_any("FULL", "PARTIAL", "SIMPLE")
    actions: dict[str, str] = {}
    while len(actions) < 2 and cursor.accept("ON"):
        event = cursor.expect_in({"DELETE", "UPDATE"}.difference(actions))
        actions[event] = _action(cursor)
    on_delete, on_update = actions.get("DELETE", "NO ACTION"), actions.get("UPDATE", "NO ACTION")
    return ForeignKeySpec(name, index_name, columns, parent, parent_columns, on_delete, on_update)


def _action(cursor: Cursor) -> str:
    if cursor.accept("SET"):
        return "SET " + cursor.expect_any("NULL", "DEFAULT")
    if cursor.accept("NO"):
        cursor.expect("ACTION")
        return "NO ACTION"
    return cursor.expect_any("RESTRICT", "CASCADE")


def parse_charset_option(cursor: Cursor) -> tuple[str, str] | None:
    """[DEFAULT] CHARACTER SET or COLLATE, as databases and tables have them."""
    start = cursor.position
    cursor.accept("DEFAULT")
    name = "CHARSET" if cursor.accept_charset_keyword() else cursor.accept_any("COLLATE")
    if name is None:
        cursor.rewind(start)
        return None
    cursor.accept("=")
    return name, cursor.charset_name()


def parse_table_options(cursor: Cursor, commas: bool) -> Options:
    options: list[tuple[str, str]] = []
    expected = False
    while option := _table_option(cursor):
        options.append(option)
        expected = commas and cursor.accept(",")
    if expected:
        raise cursor.error()
    if cursor.at("PARTITION", "BY"):
        raise unsupported("partitioning")
    return tuple(options)


def _table_option(cursor: Cursor) -> tuple[str, str] | None:
    name = cursor.word
    if name in _REFUSED_OPTIONS or (name in ("DATA", "INDEX") and cursor.peek() == "DIRECTORY"):
        raise unsupported(f"table option {name}{' DIRECTORY' if cursor.peek() == 'DIRECTORY' else ''}")
    if name in _NUMBER_OPTIONS or name in _NUMBER_OR_DEFAULT_OPTIONS:
        _skip_option_name(cursor)
        by_default = name in _NUMBER_OR_DEFAULT_OPTIONS and cursor.accept("DEFAULT")
        return name, "DEFAULT" if by_default else str(cursor.integer())
    if name in _STRING_OPTIONS:
        _skip_option_name(cursor)
        return name, cursor.string()
    if name in ("ENGINE", "TABLESPACE"):
        _skip_option_name(cursor)
        return name, cursor.identifier_or_string()
    if name == "ROW_FORMAT":
        _skip_option_name(cursor)
        return name, cursor.expect_in(_ROW_FORMATS)
    if cursor.accept("STORAGE"):
        return name, cursor.expect_any("DISK", "MEMORY")
    return parse_charset_option(cursor)


def _skip_option_name(cursor: Cursor) -> None:
    cursor.skip()
    cursor.accept("=")
