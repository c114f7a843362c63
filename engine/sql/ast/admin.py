"""SET, SHOW, and the statements that manage accounts."""

from __future__ import annotations

from .base import Expression, Node, Statement, TableName, node


@node
class SetSystem(Node):
    name: str
    scope: str | None  # GLOBAL or SESSION; None for `@@name` and for SET TRANSACTION.
    value: Expression | None  # None for DEFAULT.


@node
class SetUser(Node):
    name: str
    value: Expression


@node
class SetNames(Node):
    """SET NAMES, or SET CHARACTER SET, which gives the connection the database's collation."""

    charset: str | None  # None for DEFAULT.
    collation: str | None = None
    database_collation: bool = False


Setting = SetSystem | SetUser | SetNames


@node
class Set(Statement):
    settings: tuple[Setting, ...]


@node
class Show(Statement):
    """A SHOW that lists things."""

    what: str  # As in the manual: TABLES, TABLE STATUS, INDEX.
    full: bool = False
    scope: str = "SESSION"
    database: str | None = None
    table: str | None = None
    like: str | None = None
    where: Expression | None = None


@node
class ShowWarnings(Statement):
    keeps_warnings = True

    errors_only: bool
    count: bool = False
    offset: int = 0
    limit: int | None = None


@node
class ShowCreate(Statement):
    kind: str  # TABLE or VIEW, or a kind of stored program.
    name: TableName


@node
class ShowCreateDatabase(Statement):
    name: str
    if_not_exists: bool


@node
class AccountName(Node):
    user: str | None = None  # None for CURRENT_USER.
    host: str = "%"


@node
class ShowGrants(Statement):
    account: AccountName


@node
class ShowCreateUser(Statement):
    account: AccountName


@node
class UserSpec(Node):
    """An account and what IDENTIFIED says of it."""

    account: AccountName
    plugin: str | None = None
    password: str | None = None
    stored_hash: str | None = None
    old_password: str | None = None


@node
class CreateUser(Statement):
    users: tuple[UserSpec, ...]
    if_not_exists: bool = False
    locked: bool | None = None


@node
class AlterUser(Statement):
    users: tuple[UserSpec, ...]
    if_exists: bool = False
    locked: bool | None = None


@node
class SetPassword(Statement):
    user: UserSpec


@node
class DropUser(Statement):
    accounts: tuple[AccountName, ...]
    if_exists: bool = False


@node
class RenameUser(Statement):
    renames: tuple[tuple[AccountName, AccountName], ...]


@node
class Level(Node):
    """What follows ON: `*.*`, `name.*`, or `*` for the current database."""

    is_global: bool
    database: str | None = None


@node
class Grant(Statement):
    privileges: tuple[str, ...] | None  # None for ALL.
    level: Level
    accounts: tuple[AccountName, ...]
    grant_option: bool = False


@node
class Revoke(Statement):
    privileges: tuple[str, ...] | None
    level: Level | None  # None takes away everything at every level.
    accounts: tuple[AccountName, ...]
    if_exists: bool = False
    ignore_unknown_user: bool = False
