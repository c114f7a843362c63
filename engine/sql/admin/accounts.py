"""CREATE, ALTER, DROP and RENAME USER, and SET PASSWORD. Each works on a copy, and so succeeds for all or none."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from ...catalog.metadata_locks import STATEMENT, X
from ...errors import SqlError, unsupported
from ...results import Done
from ...system.accounts import NATIVE, SHA2, Account, allowed, needs, require
from ..ast import admin as ast
from ..dispatch import handles

if TYPE_CHECKING:
    from ...system.client import Client

Name = tuple[str, str]

_HASH_FORMS = {NATIVE: r"\*([0-9A-Fa-f]{40})", SHA2: r"([0-9A-Fa-f]{64})"}


def own_name(client: Client) -> Name:
    return client.account.user, client.account.host


def name_of(client: Client, account: ast.AccountName) -> Name:
    return own_name(client) if account.user is None else (account.user, account.host)


def operation_failed(operation: str, names: list[Name]) -> SqlError:
    listed = ",".join(f"'{user}'@'{host}'" for user, host in names)
    return SqlError(1396, f"Operation {operation} failed for {listed}")


def require_manager(client: Client, privilege: str) -> None:
    """Accounts are managed with CREATE USER, or with a privilege to change the grant tables."""
    if not allowed(client, "CREATE USER") and not allowed(client, privilege, "mysql"):
        raise needs("CREATE USER")


def accounts_to_edit(client: Client) -> dict[Name, Account]:
    """A copy, under a lock: storing it may wait, and another statement's changes must not be lost meanwhile."""
    client.name_locks.acquire(("ACL CACHE", "", ""), X, STATEMENT)
    return dict(client.instance.accounts.by_name)


class _Edit:
    """A statement's copy of the accounts, and the names that it has failed on."""

    def __init__(self, client: Client, operation: str, lenient: bool = False) -> None:
        self.accounts = accounts_to_edit(client)
        self._client, self._operation, self._lenient = client, operation, lenient
        self._failed: list[Name] = []

    def expect(self, name: Name, exists: bool) -> bool:
        """Whether an account exists, or not, as it must. If not, that is a failure or, with IF, a note."""
        if (name in self.accounts) == exists:
            return True
        if self._lenient:
            code, state = (3162, "does not exist") if exists else (3163, "already exists")
            self._client.warn(code, f"Authorization ID '{name[0]}'@'{name[1]}' {state}.", "Note")
        else:
            self.fail(name)
        return False

    def fail(self, name: Name) -> None:
        self._failed.append(name)

    def finish(self) -> Done:
        if self._failed:
            raise operation_failed(self._operation, self._failed)
        self._client.instance.accounts.replace_all(self.accounts.values())
        return Done()


@handles(ast.CreateUser, commits=True)
def create_user(client: Client, statement: ast.CreateUser) -> Done:
    require_manager(client, "INSERT")
    edit = _Edit(client, "CREATE USER", statement.if_not_exists)
    plugin = client.instance.globals["default_authentication_plugin"]
    for spec in statement.users:
        name = name_of(client, spec.account)
        if edit.expect(name, exists=False):
            edit.accounts[name] = _identified(client, Account(*name, plugin, locked=bool(statement.locked)), spec)
    return edit.finish()


@handles(ast.AlterUser, commits=True)
def alter_user(client: Client, statement: ast.AlterUser) -> Done:
    edit = _Edit(client, "ALTER USER", statement.if_exists)
    for spec in statement.users:
        name = name_of(client, spec.account)
        if not _is_own(client, name) or spec.plugin is not None or statement.locked is not None:
            require_manager(client, "UPDATE")
        if edit.expect(name, exists=True):
            account = _identified(client, edit.accounts[name], spec)
            edit.accounts[name] = account if statement.locked is None else replace(account, locked=statement.locked)
    return edit.finish()


@handles(ast.SetPassword, commits=True)
def set_password(client: Client, statement: ast.SetPassword) -> Done:
    name = name_of(client, statement.user.account)
    if not _is_own(client, name) and not allowed(client, "CREATE USER"):
        require(client, "UPDATE", "mysql")
    edit = _Edit(client, "SET PASSWORD")
    if name not in edit.accounts:
        raise SqlError(1133, "Can't find any matching row in the user table")
    edit.accounts[name] = _identified(client, edit.accounts[name], statement.user)
    return edit.finish()


def _is_own(client: Client, name: Name) -> bool:
    """An anonymous account is shared, so it is nobody's own."""
    return name == own_name(client) and bool(name[0])


def _identified(client: Client, account: Account, spec: ast.UserSpec) -> Account:
    if spec.old_password is not None:
        if (account.user, account.host) != own_name(client):
            raise SqlError(3893, "Do not specify the current password while changing it for other users.")
        if not account.check_password(spec.old_password.encode("utf-8", "surrogateescape")):
            raise SqlError(3891, "Incorrect current password. Specify the correct password which has to be replaced.")
    if spec.plugin is not None:
        account = replace(account, plugin=spec.plugin, hashes=_given_hashes(spec.plugin, spec.stored_hash))
    return account if spec.password is None else account.with_password(spec.password)


def _given_hashes(plugin: str, text: str | None) -> tuple[tuple[str, str], ...]:
    if plugin == "sha256_password":
        raise unsupported(f"the plugin {plugin}")
    if plugin not in _HASH_FORMS:
        raise SqlError(1524, f"Plugin '{plugin}' is not loaded")
    if not text:
        return ()
    if found := re.fullmatch(_HASH_FORMS[plugin], text):
        return ((plugin, found[1].lower()),)
    if plugin == SHA2 and text.startswith("$A$"):
        raise unsupported("MySQL's salted password hashes")
    raise SqlError(1827, "The password hash doesn't have the expected format.")


@handles(ast.DropUser, commits=True)
def drop_user(client: Client, statement: ast.DropUser) -> Done:
    require_manager(client, "DELETE")
    edit = _Edit(client, "DROP USER", statement.if_exists)
    for account in statement.accounts:
        name = name_of(client, account)
        if edit.expect(name, exists=True):
            del edit.accounts[name]
    return edit.finish()


@handles(ast.RenameUser, commits=True)
def rename_user(client: Client, statement: ast.RenameUser) -> Done:
    require_manager(client, "UPDATE")
    edit = _Edit(client, "RENAME USER")
    for source, target in statement.renames:
        old, new = name_of(client, source), name_of(client, target)
        if old in edit.accounts and new not in edit.accounts:
            edit.accounts[new] = replace(edit.accounts.pop(old), user=new[0], host=new[1])
        else:
            edit.fail(old)
    return edit.finish()
