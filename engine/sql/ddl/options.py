"""Options of databases and tables, character sets among them."""

from __future__ import annotations

from dataclasses import replace

from ...catalog.definitions import TableDef
from ...errors import SqlError, unsupported
from ...system.client import Client
from ...values.charsets import OLD_CHARSET_WARNINGS, charset
from ...values.collations import collation, collation_in
from ..ast.ddl import Options
from ..parse.lexicon import word_set

# Kept to be shown again, in this order. None of them changes a result.
_KEPT = (
    *("MIN_ROWS", "MAX_ROWS", "AVG_ROW_LENGTH", "PACK_KEYS", "STATS_PERSISTENT", "STATS_AUTO_RECALC"),
    *("STATS_SAMPLE_PAGES", "CHECKSUM", "DELAY_KEY_WRITE", "ROW_FORMAT", "KEY_BLOCK_SIZE", "COMPRESSION"),
)
_SHOWN_WHEN_ZERO = ("PACK_KEYS", "STATS_PERSISTENT", "STATS_AUTO_RECALC")
_OTHER_ENGINES = word_set("archive blackhole csv federated heap memory merge mrg_myisam myisam ndb ndbcluster")
_COMMENT_LIMITS = {"table": (1628, 2048), "field": (1629, 1024), "index": (1688, 1024)}


def complain(client: Client, code: int, message: str) -> None:
    """An error in a strict mode, and else a warning."""
    if client.strict_mode:
        raise SqlError(code, message)
    client.warn(code, message)


def choose_collation(client: Client, charset_name: str | None, collation_name: str | None) -> str | None:
    """The collation that these clauses ask for, if either is there."""
    if warning := OLD_CHARSET_WARNINGS.get(charset_name or ""):
        client.warn(*warning)
    if not collation_name:
        return charset(charset_name).default_collation if charset_name else None
    found = collation_in(charset_name, collation_name) if charset_name else collation(collation_name)
    if found.charset == "utf8mb3":
        client.warn(
            3778,
            f"'{found.name}' is a collation of the deprecated character set UTF8MB3. "
            "Please consider using UTF8MB4 with an appropriate collation instead.",
        )
    return found.name


def collation_option(client: Client, options: Options) -> str | None:
    charsets = [charset(value).name for name, value in options if name == "CHARSET"]
    if other := next((name for name in charsets if name != charsets[0]), None):
        raise SqlError(1302, f"Conflicting declarations: 'CHARACTER SET {charsets[0]}' and 'CHARACTER SET {other}'")
    given = dict(options)
    return choose_collation(client, given.get("CHARSET"), given.get("COLLATE"))


def refuse_encryption(options: Options) -> None:
    choice = dict(options).get("ENCRYPTION", "N").upper()
    if choice == "Y":
        raise unsupported("ENCRYPTION")
    if choice not in ("N", ""):
        raise SqlError(3184, "Invalid encryption option.")


def fit_comment(client: Client, kind: str, name: str, comment: str) -> str:
    code, limit = _COMMENT_LIMITS[kind]
    if len(comment) > limit:
        complain(client, code, f"Comment for {kind} '{name}' is too long (max = {limit})")
    return charset("utf8mb3").fit(comment[:limit])


def with_options(client: Client, table: TableDef, options: Options) -> TableDef:
    if not options:
        return table
    given = dict(options)
    _check_engine(client, given.get("ENGINE", "InnoDB"), table.name)
    refuse_encryption(options)
    if given.get("TABLESPACE", "innodb_system") not in ("innodb_system", "innodb_file_per_table", "innodb_temporary"):
        raise unsupported("general tablespaces")
    if given.get("ROW_FORMAT") == "FIXED":
        raise SqlError(1031, f"Table storage engine for '{table.name}' doesn't have this option")
    merged = dict(table.options) | given
    return replace(
        table,
        collation=collation_option(client, options) or table.collation,
        comment=fit_comment(client, "table", table.name, given.get("COMMENT", table.comment)),
        options=tuple((name, merged[name]) for name in _KEPT if _is_shown(name, merged.get(name, "DEFAULT"))),
    )


def _is_shown(name: str, value: str) -> bool:
    return value not in ("DEFAULT", "") and (value != "0" or name in _SHOWN_WHEN_ZERO)


def _check_engine(client: Client, engine: str, table_name: str) -> None:
    if engine.lower() in ("innodb", "innobase"):
        return
    if engine.lower() in _OTHER_ENGINES:
        raise unsupported(f"ENGINE={engine}")
    unknown = SqlError(1286, f"Unknown storage engine '{engine}'")
    if "NO_ENGINE_SUBSTITUTION" in client.sql_mode:
        raise unknown
    client.warn(unknown.code, unknown.message)
    client.warn(1266, f"Using storage engine InnoDB for table '{table_name}'")


def auto_increment_option(options: Options) -> int | None:
    given = dict(options).get("AUTO_INCREMENT")
    return None if given is None else max(int(given), 1)
