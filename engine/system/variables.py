"""Reading and setting system variables.

A scope is GLOBAL, SESSION, or None for `@@name`. Values live in `instance.globals` and `client.variables`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING

from ..errors import SqlError, unsupported
from ..values import convert, types
from ..values.charsets import charset
from ..values.collations import claim_of
from ..values.types import Kind, SqlType, Value
from .accounts import allowed, needs
from .variables_catalog import GLOBAL, SESSION, VARIABLES, Effect, Variable
from .variables_domains import TRUNCATED, Flags, Warn, wrong_value

if TYPE_CHECKING:
    from .client import Client
    from .instance import Instance

DEFAULT = object()  # Stands for the word DEFAULT in an assignment.

Change = Callable[[], None]

_GLOBAL_DEFAULTS = {name: variable.default for name, variable in VARIABLES.items() if variable.scope != SESSION}
_SESSION_DEFAULTS = {name: variable.default for name, variable in VARIABLES.items() if variable.scope != GLOBAL}
_SET_ONLY_GLOBALLY = ("max_allowed_packet", "max_user_connections", "net_buffer_length")
_NEXT_TRANSACTION = ("transaction_isolation", "transaction_read_only")


def initial_globals(version: str) -> dict[str, Value]:
    return {**_GLOBAL_DEFAULTS, "version": version, "innodb_version": version.partition("-")[0]}


def initial_session(global_values: Mapping[str, Value]) -> dict[str, Value]:
    return {name: global_values.get(name, default) for name, default in _SESSION_DEFAULTS.items()}


def variable_named(name: str) -> Variable:
    variable = VARIABLES.get(name.lower())
    if variable is None:
        raise SqlError(1193, f"Unknown system variable '{name}'")
    return variable


def _readable(name: str, scope: str | None) -> Variable:
    variable = variable_named(name)
    if {scope, variable.scope} == {GLOBAL, SESSION}:
        raise SqlError(1238, f"Variable '{variable.name}' is a {variable.scope} variable")
    return variable


def type_of(name: str, scope: str | None = None) -> SqlType:
    return _readable(name, scope).domain.type


def read(client: Client, name: str, scope: str | None = None) -> Value:
    variable = _readable(name, scope)
    if GLOBAL in (scope, variable.scope):
        return client.instance.globals[variable.name]
    compute = _COMPUTED.get(variable.name)
    return compute(client) if compute else client.variables[variable.name]


def shown(client: Client, scope: str) -> list[tuple[str, str]]:
    """Names and values as SHOW VARIABLES has them."""
    return [
        (name, variable.domain.show(read(client, name, GLOBAL if scope == GLOBAL else None)))
        for name, variable in sorted(VARIABLES.items())
        if scope != GLOBAL or variable.scope != SESSION
    ]


def database_collation(client: Client) -> str:
    database = client.instance.catalog.databases.get(client.database or "")
    return database.definition.collation if database else str(client.variables["collation_server"])


def charset_of(collation: str) -> str:
    return collation.partition("_")[0]


def default_collation(charset_name: str) -> str:
    return charset(charset_name).default_collation


_COMPUTED: dict[str, Callable[[Client], Value]] = {
    "character_set_database": lambda client: charset_of(database_collation(client)),
    "collation_database": database_collation,
    "error_count": lambda client: sum(level == "Error" for level, _, _ in client.earlier_warnings),
    "identity": attrgetter("last_insert_id"),
    "last_insert_id": attrgetter("last_insert_id"),
    "pseudo_thread_id": attrgetter("id"),
    "timestamp": attrgetter("now"),
    "warning_count": attrgetter("earlier_warning_count"),
}


def assign(client: Client, name: str, scope: str | None, value: Value) -> None:
    prepare(client, name, scope, value)()


def prepare(client: Client, name: str, scope: str | None, value: Value) -> Change:
    """Check an assignment and return the step that makes it, so that SET can make all of several or none."""
    variable = _writable(client, name, scope)
    name = variable.name
    if value is DEFAULT:
        value = _default(client, variable, scope)
    else:
        current = read(client, name, scope)
        value = _checked(variable, current, value, partial(_warn, client, name, value))
    if scope == GLOBAL:
        return partial(_set_global, client.instance, name, value)
    if scope is None and name in _NEXT_TRANSACTION:
        return _for_next_transaction(client, name, value)
    return partial(_set_session, client, name, value)


def _set_global(instance: Instance, name: str, value: Value) -> None:
    _store(instance.globals, name, value)
    if name == "nextkey_purge" and instance.transactions.history:
        instance.transactions.purge_soon()
    elif name == "nextkey_detect_anomalies":
        instance.restart_detector(() if value else list(instance.anomalies))


def _writable(client: Client, name: str, scope: str | None) -> Variable:
    variable = variable_named(name)
    name = variable.name
    if variable.read_only:
        raise SqlError(1238, f"Variable '{name}' is a read only variable")
    if scope == GLOBAL:
        if variable.scope == SESSION:
            raise SqlError(1228, f"Variable '{name}' is a SESSION variable and can't be used with SET GLOBAL")
        if not allowed(client, "SUPER"):
            raise needs("SUPER or SYSTEM_VARIABLES_ADMIN")
    elif variable.scope == GLOBAL:
        raise SqlError(1229, f"Variable '{name}' is a GLOBAL variable and should be set with SET GLOBAL")
    elif name in _SET_ONLY_GLOBALLY:
        raise SqlError(1621, f"SESSION variable '{name}' is read-only. Use SET GLOBAL to assign the value")
    elif name in ("sql_log_bin", "binlog_format") and not allowed(client, "SUPER"):
        raise needs("SUPER, SYSTEM_VARIABLES_ADMIN or SESSION_VARIABLES_ADMIN")
    return variable


def _default(client: Client, variable: Variable, scope: str | None) -> Value:
    if variable.name in ("identity", "insert_id", "last_insert_id", "pseudo_thread_id"):
        raise SqlError(1230, f"Variable '{variable.name}' doesn't have a default value")
    return variable.default if scope == GLOBAL else client.instance.globals.get(variable.name, variable.default)


def _warn(client: Client, name: str, value: Value, code: int, message: str) -> None:
    if code == TRUNCATED and "STRICT_ALL_TABLES" in client.sql_mode:
        raise wrong_value(name, value)
    client.warn(code, message)


def _checked(variable: Variable, current: Value, value: Value, warn: Warn) -> Value:
    domain = variable.domain
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    value = domain.parse(variable.name, value, warn)
    if isinstance(domain, Flags):
        value = domain.merge(variable.name, current, value)
        if "use_invisible_indexes=on" in value:
            raise unsupported("use_invisible_indexes=on")
    if variable.effect is not Effect.REFUSED:
        return value
    if domain.show(value).lower() != domain.show(current).lower():
        raise unsupported(f"{variable.name} = {domain.show(value)}")
    return current


def _for_next_transaction(client: Client, name: str, value: Value) -> Change:
    if client.transaction.active:
        raise SqlError(1568, "Transaction characteristics can't be changed while a transaction is in progress")
    if name == "transaction_isolation":
        return partial(client.transaction.set_next, value, None)
    return partial(client.transaction.set_next, None, bool(value))


def _set_session(client: Client, name: str, value: Value) -> None:
    if name == "autocommit":
        client.transaction.set_autocommit(bool(value))
    elif name in ("identity", "last_insert_id"):
        client.last_insert_id = value
    elif name in _NEXT_TRANSACTION and not client.transaction.active:
        _for_next_transaction(client, name, value)()  # It overrides an earlier SET TRANSACTION.
    _store(client.variables, name, value)
    client.assigned_variables.add(name)
    client.refresh()


def _store(values: dict[str, Value], name: str, value: Value) -> None:
    """Set a variable, and keep a character set and its collation in step."""
    values[name] = value
    if name in ("character_set_connection", "character_set_server"):
        values[name.replace("character_set", "collation")] = default_collation(value)
    elif name in ("collation_connection", "collation_server"):
        values[name.replace("collation", "character_set")] = charset_of(value)


def set_global(instance: Instance, name: str, value: Value) -> None:
    """Apply a start-up option, whose value may be text as on a command line. It may set read-only variables."""
    variable = _readable(name.replace("-", "_"), GLOBAL)
    if isinstance(value, str):
        value = variable.domain.from_option(value)
    value = _checked(variable, instance.globals[variable.name], value, lambda code, message: None)
    _set_global(instance, variable.name, value)


def validated(client: Client, name: str, value: Value) -> Value:
    """A value as the variable would keep it, with the errors and warnings of assigning it."""
    return VARIABLES[name].domain.parse(name, value, client.warn)


def set_names(client: Client, collation: str, connection_collation: str | None = None) -> None:
    """Do as SET NAMES does, for a collation's proper name."""
    client.variables["character_set_client"] = client.variables["character_set_results"] = charset_of(collation)
    _set_session(client, "collation_connection", connection_collation or collation)


def user_type(of_type: SqlType) -> SqlType:
    """The type that a user variable gives a value. All that is no number becomes a string."""
    kind = of_type.kind
    if kind in (Kind.INT, Kind.YEAR, Kind.BIT):
        return types.UNSIGNED_BIGINT if of_type.unsigned or kind is Kind.BIT else types.BIGINT
    if kind is Kind.DECIMAL:
        return types.decimal(65, of_type.scale)
    if kind is Kind.FLOAT:
        return types.DOUBLE
    collation = claim_of(of_type)[0]
    return SqlType("longblob" if collation == "binary" else "longtext", types.LONGTEXT.length, collation=collation)


def set_user(client: Client, name: str, value: Value, of_type: SqlType) -> None:
    if len(name) > 64 or not name or name.endswith(" "):
        raise SqlError(3061, f"User variable name '{name[:100]}' is illegal", "42000")
    kept = user_type(of_type)
    if value is not None and kept.kind is Kind.STRING and (to_text := convert.to_text(of_type)):
        value = to_text(value, client)
    client.user_variables[name.lower()] = value, kept
