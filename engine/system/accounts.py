"""Accounts, their passwords, and their privileges at global and database level.

As in MySQL, a connection keeps the global privileges that it had at login, while database grants apply at once.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from ..errors import SqlError
from .tables import INFORMATION_SCHEMA, system_database

if TYPE_CHECKING:
    from .client import Client

SHA2, NATIVE = "caching_sha2_password", "mysql_native_password"
_ALGORITHMS = {SHA2: "sha256", NATIVE: "sha1"}

GRANT_OPTION = "GRANT OPTION"
ANY = "USAGE"  # Asks for any privilege at all, as USE does.

# Every privilege in MySQL's order, with its column in mysql.user.
PRIVILEGE_COLUMNS = {
    "SELECT": "Select",
    "INSERT": "Insert",
    "UPDATE": "Update",
    "DELETE": "Delete",
    "CREATE": "Create",
    "DROP": "Drop",
    "RELOAD": "Reload",
    "SHUTDOWN": "Shutdown",
    "PROCESS": "Process",
    "FILE": "File",
    GRANT_OPTION: "Grant",
    "REFERENCES": "References",
    "INDEX": "Index",
    "ALTER": "Alter",
    "SHOW DATABASES": "Show_db",
    "SUPER": "Super",
    "CREATE TEMPORARY TABLES": "Create_tmp_table",
    "LOCK TABLES": "Lock_tables",
    "EXECUTE": "Execute",
    "REPLICATION SLAVE": "Repl_slave",
    "REPLICATION CLIENT": "Repl_client",
    "CREATE VIEW": "Create_view",
    "SHOW VIEW": "Show_view",
    "CREATE ROUTINE": "Create_routine",
    "ALTER ROUTINE": "Alter_routine",
    "CREATE USER": "Create_user",
    "EVENT": "Event",
    "TRIGGER": "Trigger",
    "CREATE TABLESPACE": "Create_tablespace",
    "CREATE ROLE": "Create_role",
    "DROP ROLE": "Drop_role",
}
GLOBAL_PRIVILEGES = frozenset(PRIVILEGE_COLUMNS)
DATABASE_PRIVILEGES = GLOBAL_PRIVILEGES - {
    *("RELOAD", "SHUTDOWN", "PROCESS", "FILE", "SHOW DATABASES", "SUPER", "REPLICATION SLAVE", "REPLICATION CLIENT"),
    *("CREATE USER", "CREATE TABLESPACE", "CREATE ROLE", "DROP ROLE"),
}
_NONE: frozenset[str] = frozenset()
_OPEN_TABLES = {"global_variables", "session_variables", "global_status", "session_status", "processlist"}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def _digest(plugin: str, data: bytes) -> bytes:
    import hashlib

    return hashlib.new(_ALGORITHMS[plugin], data).digest()


def _stored_hash(plugin: str, password: bytes) -> str:
    return _digest(plugin, _digest(plugin, password)).hex()


@dataclass(frozen=True, slots=True)
class Account:
    user: str
    host: str = "%"
    plugin: str = SHA2
    hashes: tuple[tuple[str, str], ...] = ()  # For each plugin, the password hashed twice, in hex. None if empty.
    locked: bool = False
    privileges: frozenset[str] = _NONE
    databases: tuple[tuple[str, frozenset[str]], ...] = ()  # Grants by database pattern, in order of name.

    @property
    def authentication_string(self) -> str:
        stored = dict(self.hashes).get(self.plugin, "")
        return f"*{stored.upper()}" if stored and self.plugin == NATIVE else stored

    def with_password(self, password: str) -> Account:
        secret = password.encode("utf-8", "surrogateescape")
        return replace(self, hashes=tuple((plugin, _stored_hash(plugin, secret)) for plugin in _ALGORITHMS if secret))

    def can_check(self, plugin: str) -> bool:
        """Whether `check_scramble` can judge this plugin's response. It always can for the account's own."""
        return plugin in (dict(self.hashes) or _ALGORITHMS)

    def check_scramble(self, plugin: str, nonce: bytes, response: bytes) -> bool:
        """Judge a client's answer to the handshake's nonce."""
        from hmac import compare_digest

        if not self.hashes:
            return response in (b"", b"\0")
        stored = bytes.fromhex(dict(self.hashes).get(plugin, ""))
        if not stored or len(response) != len(stored):
            return False
        mask = _digest(plugin, nonce + stored if plugin == NATIVE else stored + nonce)
        hashed_once = bytes(a ^ b for a, b in zip(response, mask, strict=True))
        return compare_digest(_digest(plugin, hashed_once), stored)

    def check_password(self, password: bytes) -> bool:
        """Judge a password that came in the clear."""
        from hmac import compare_digest

        if not self.hashes:
            return not password
        plugin, stored = self.hashes[0]
        return compare_digest(_stored_hash(plugin, password), stored)

    def granted(self, database: str | None) -> frozenset[str]:
        """What was granted at exactly this level; None is the global one."""
        return self.privileges if database is None else dict(self.databases).get(database, _NONE)

    def with_grants(self, database: str | None, privileges: frozenset[str]) -> Account:
        if database is None:
            return replace(self, privileges=privileges)
        grants = {**dict(self.databases), database: privileges}
        return replace(self, databases=tuple((name, grants[name]) for name in sorted(grants) if grants[name]))

    def privileges_in(self, database: str) -> frozenset[str]:
        """What the most specific of the grants that match a database gives."""
        matching = [grant for grant in self.databases if grant[0] == database or _matches(grant[0], database)]
        return min(matching, key=lambda grant: _vagueness(grant[0]))[1] if matching else _NONE


@lru_cache(maxsize=1024)
def _matches(pattern: str, name: str) -> bool:
    """LIKE, with letter case counting. `ends` holds the lengths of the name's prefixes that match so far."""
    ends = {0}
    for piece in re.findall(r"\\.|.", pattern, re.DOTALL):
        if piece == "%":
            ends = set(range(min(ends, default=len(name) + 1), len(name) + 1))
        else:
            ends = {end + 1 for end in ends if end < len(name) and (piece == "_" or piece[-1] == name[end])}
    return len(name) in ends


def _vagueness(pattern: str) -> tuple[bool, int]:
    """Sorts plain names first, and then patterns by how late their first wildcard comes."""
    wildcard = re.search(r"(?<!\\)[%_]", pattern)
    return (True, -wildcard.start()) if wildcard else (False, 0)


def _host_matches(pattern: str, host: str) -> bool:
    names = _LOOPBACK if host in _LOOPBACK else (host.lower(),)
    return any(_in_network(pattern, name) if "/" in pattern else _matches(pattern, name) for name in names)


def _in_network(network: str, address: str) -> bool:
    import ipaddress

    try:
        return ipaddress.ip_address(address) in ipaddress.ip_network(network)
    except ValueError:
        return False


class Accounts:
    """All accounts. Each change replaces them whole, so a statement that fails half way changes nothing."""

    def __init__(self) -> None:
        # Given the new accounts before they replace the old. One may wait, or raise to refuse them.
        self.listeners: list[Callable[[Sequence[Account]], None]] = []
        self.by_name = {("root", "%"): Account("root", privileges=GLOBAL_PRIVILEGES)}

    def find(self, user: str, host: str) -> Account | None:
        """The account that a login from this host falls under: the most specific host wins."""
        matching = [a for a in self.by_name.values() if a.user in (user, "") and _host_matches(a.host, host)]
        return min(matching, key=lambda account: (_vagueness(account.host), not account.user), default=None)

    def replace_all(self, accounts: Iterable[Account]) -> None:
        by_name = {(account.user, account.host): account for account in accounts}
        for listener in self.listeners:
            listener(list(by_name.values()))
        self.by_name = by_name

    def create(self, user: str, host: str = "%", password: str = "") -> None:
        self._put(Account(user, host).with_password(password))

    def set_password(self, user: str, host: str, password: str) -> None:
        self._put(self.by_name[user, host].with_password(password))

    def grant(self, user: str, host: str, database: str | None, privileges: Iterable[str] | None = None) -> None:
        """Add privileges, by default ALL, on a database pattern or, for None, globally."""
        account = self.by_name[user, host]
        added = all_privileges(database) if privileges is None else privileges
        self._put(account.with_grants(database, account.granted(database).union(added)))

    def _put(self, account: Account) -> None:
        self.replace_all([*self.by_name.values(), account])


def all_privileges(database: str | None) -> frozenset[str]:
    """What ALL PRIVILEGES means at a level."""
    return (GLOBAL_PRIVILEGES if database is None else DATABASE_PRIVILEGES) - {GRANT_OPTION}


def in_order(privileges: frozenset[str]) -> list[str]:
    return [privilege for privilege in PRIVILEGE_COLUMNS if privilege in privileges]


def privileges_of(client: Client, database: str | None = None) -> frozenset[str]:
    """All that a client may do in a database or, for None, to the server."""
    account = client.account
    if database is None:
        return account.privileges
    if system_database(database) == INFORMATION_SCHEMA:
        return frozenset({"SELECT"})
    current = client.instance.accounts.by_name.get((account.user, account.host))
    return (account.privileges & DATABASE_PRIVILEGES) | (current.privileges_in(database) if current else _NONE)


def allowed(client: Client, privilege: str, database: str | None = None, table: str | None = None) -> bool:
    held = privileges_of(client, database)
    if privilege in held or (privilege == ANY and held - {GRANT_OPTION}):
        return True
    return database == "performance_schema" and (privilege == ANY or (privilege == "SELECT" and table in _OPEN_TABLES))


def require(client: Client, privilege: str, database: str | None = None, table: str | None = None) -> None:
    """Raise MySQL's denial unless the client has a privilege. For EXECUTE, `table` is the routine."""
    account = client.account
    if privilege in account.privileges and (database is None or database.lower() != INFORMATION_SCHEMA):
        return
    if allowed(client, privilege, database, table):
        return
    if database is None:
        raise needs(privilege)
    name = f"'{account.user}'@'{account.host}'"
    if (
        table is None
        or privilege in ("LOCK TABLES", "CREATE TEMPORARY TABLES")
        or database.lower() == INFORMATION_SCHEMA
    ):
        raise SqlError(1044, f"Access denied for user {name} to database '{database}'")
    if privilege == "EXECUTE":
        raise SqlError(1370, f"execute command denied to user {name} for routine '{database}.{table}'")
    command = "SELECT" if privilege == ANY else privilege
    raise SqlError(1142, f"{command} command denied to user '{account.user}'@'{client.host}' for table '{table}'")


def needs(privileges: str) -> SqlError:
    return SqlError(1227, f"Access denied; you need (at least one of) the {privileges} privilege(s) for this operation")
