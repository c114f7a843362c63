"""One connection's state."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from ..catalog.metadata_locks import STATEMENT, USER_LOCK, Name, NameHolder, NameRequest
from ..clock import Timer
from ..errors import SqlError
from ..storage.lock_queues import Wait
from ..values.types import Row, SqlType, Value
from ..values.zones import zone_named
from ..waits import Waiter
from .large_values import LargeValues
from .name_locks import NameLocks
from .transaction import TransactionControl
from .variables import initial_session

if TYPE_CHECKING:
    from ..catalog.catalog import Table
    from ..catalog.definitions import ViewDef
    from ..results import Field
    from ..storage.tables import Table as Store
    from ..storage.transactions import Transaction
    from .accounts import Account
    from .instance import Instance

ROWS_PER_TURN = 4096  # How much a statement does before it lets other connections be served.

Condition = tuple[str, int, str]  # Level, code and message.


class Environment:
    """All of a session that a plan may depend on. Sessions that share one share their plans."""

    __slots__ = ("collation", "database", "div_precision_increment", "sql_mode", "syntax", "usual_strings")

    def __init__(self, database: str | None, sql_mode: str, collation: str, div_precision_increment: int) -> None:
        self.database = database
        self.sql_mode = frozenset(filter(None, sql_mode.split(",")))
        self.collation = collation
        self.div_precision_increment = div_precision_increment
        self.syntax = f"{sql_mode} {collation}"  # What a statement's tree and its literals' types depend on.
        self.usual_strings = "NO_BACKSLASH_ESCAPES" not in self.sql_mode and collation != "binary"


_shared_environment = lru_cache(maxsize=256)(Environment)


class Client(ABC):
    # With this many attributes, an instance without slots is slower at each one.
    __slots__ = (
        "account", "assigned_variables", "checks_foreign_keys", "closing", "counts_found_rows", "database",
        "earlier_warning_count", "earlier_warnings", "environment", "fixed_time", "found_rows", "host", "id",
        "insert_id_given", "instance", "large_values", "last_insert_id", "lock_wait_timeout", "memory_held",
        "name_locks", "names", "now", "parameters", "port", "row_count", "row_number", "rows_counted", "since",
        "sql_mode", "statement", "strict", "strict_mode", "temporary_tables", "time_limit", "time_zone", "tls",
        "transaction", "trx", "turn_left", "user", "user_locks", "user_variables", "variables", "waiter",
        "warning_count", "warnings",
    )  # fmt: skip

    def __init__(self, instance: Instance, client_id: int, user: str, host: str, account: Account) -> None:
        self.instance = instance
        self.id = client_id
        self.user = user
        self.host = host
        self.port = 0
        self.tls = ("", "")  # Cipher and version.
        self.account = account
        self.counts_found_rows = False
        self.closing = False  # COMMIT RELEASE or KILL has ended the session.
        self.database: str | None = None
        self.waiter = Waiter(instance.scheduler)
        self.names = NameHolder(client_id, self.waiter)
        self.statement: str | None = None  # The text of the one that is running.
        self.since = instance.clock.now()
        self.now = self.since
        self.strict = False
        self.row_number = 1
        self.insert_id_given: int | None = None  # By LAST_INSERT_ID(value), in this statement.
        self.rows_counted: int | None = None  # By SQL_CALC_FOUND_ROWS, in this statement.
        self.memory_held = 0  # An estimate, for this statement's rows.
        self.large_values: LargeValues | None = None  # Those that this statement has made.
        self.turn_left = ROWS_PER_TURN
        self.time_limit: Timer | None = None
        self.parameters: tuple[Sequence[Value], Sequence[SqlType]] = ((), ())  # Of a statement that has no plan.
        self.start_afresh()

    def start_afresh(self) -> None:
        """Become as a new connection is. The caller has rolled back and released all locks."""
        self.variables = initial_session(self.instance.globals)
        self.assigned_variables: set[str] = set()  # Those that it did not merely inherit.
        self.user_variables: dict[str, tuple[Value, SqlType]] = {}
        self.temporary_tables: dict[tuple[str, str], Table] = {}
        self.user_locks: dict[Name, int] = {}  # GET_LOCK's, and how often each was taken.
        self.warnings: list[Condition] = []
        self.warning_count = 0
        self.earlier_warnings: list[Condition] = []  # Of the statement before this one.
        self.earlier_warning_count = 0
        self.last_insert_id = 0
        self.row_count = 0
        self.found_rows = 0
        self.trx: Transaction | None = None  # Made when a statement first uses a table.
        self.transaction = TransactionControl(self)
        self.name_locks = NameLocks(self)
        self.refresh()

    def refresh(self) -> None:
        """Derive again what follows from the variables, the database and the temporary tables."""
        variables = self.variables
        self.environment = (Environment if self.temporary_tables else _shared_environment)(
            self.database,
            variables["sql_mode"],
            variables["collation_connection"],
            variables["div_precision_increment"],
        )
        self.sql_mode = self.environment.sql_mode
        self.strict_mode = not self.sql_mode.isdisjoint(("STRICT_TRANS_TABLES", "STRICT_ALL_TABLES"))
        self.time_zone = zone_named(variables["time_zone"])
        self.fixed_time: float = variables["timestamp"]
        self.lock_wait_timeout: int = variables["innodb_lock_wait_timeout"]
        self.checks_foreign_keys = bool(variables["foreign_key_checks"])

    @property
    def state(self) -> str:
        """As the process list shows it."""
        reason = self.waiter.reason
        if isinstance(reason, NameRequest):
            kind = reason.name[0]
            return "User lock" if kind == USER_LOCK else _NAME_STATES.get(kind, "Waiting for table metadata lock")
        if isinstance(reason, Wait):
            verb = (self.statement or "").lstrip()[:6].upper()
            return _ROW_STATES.get(verb, "executing")
        if isinstance(reason, str):
            return reason
        return "" if self.statement is None else "executing"

    def warn(self, code: int, message: str, level: str = "Warning") -> None:
        if level != "Note" or self.variables["sql_notes"]:
            self.warning_count += 1
            if len(self.warnings) < self.variables["max_error_count"]:
                self.warnings.append((level, code, message))

    def complain(self, code: int, message: str) -> None:
        if self.strict:
            raise SqlError(code, message)
        self.warn(code, message)

    def tick(self, rows: int = 1) -> None:
        self.turn_left -= rows
        if self.turn_left < 0:
            self.turn_left = ROWS_PER_TURN
            self.instance.scheduler.give_way()
            if self.waiter.interruption:
                raise self.waiter.interruption

    def limit_time(self, seconds: float) -> None:
        error = SqlError(3024, "Query execution was interrupted, maximum statement execution time exceeded")
        self.time_limit = self.instance.clock.call_later(seconds, partial(self.waiter.interrupt, error))

    def hold(self, size: int) -> None:
        """Count memory that this statement keeps, and refuse too much."""
        self.memory_held += size
        limit = self.instance.globals["nextkey_max_statement_memory"]
        if self.memory_held > limit:
            raise _over_capacity(limit)

    def hold_value(self, value: Value, size: int) -> None:
        """Count a large value that this statement has made, for as long as something keeps it."""
        self.large_values = self.large_values or LargeValues()
        limit = self.instance.globals["nextkey_max_statement_memory"]
        if not self.large_values.add(value, size, limit):
            raise _over_capacity(limit)

    def lock_name(self, database: str, name: str, mode: str, duration: str = STATEMENT, related: bool = False) -> None:
        """Take a metadata lock for DDL. `related` is for a name that the statement itself does not give."""
        self.name_locks.lock_for_definition(database, name, mode, duration, related)

    @abstractmethod
    def kill(self, query_only: bool = False) -> None:
        """End the running statement, or the whole session."""

    @abstractmethod
    def describe_view(self, view: ViewDef) -> Sequence[Field]:
        """A view's columns, or error 1356. It takes no locks."""

    @abstractmethod
    def regenerate(self, table: Store, row: Row) -> Row:
        """Compute a row's generated columns again. That takes SQL, so the session does it."""


def _over_capacity(limit: int) -> SqlError:
    return SqlError(3170, f"Memory capacity of {limit} bytes for 'nextkey_max_statement_memory' exceeded.")


_NAME_STATES = {"GLOBAL": "Waiting for global read lock", "COMMIT": "Waiting for commit lock"}
_ROW_STATES = {"UPDATE": "updating", "DELETE": "updating", "INSERT": "update", "REPLAC": "update"}
