"""GRANT and REVOKE, and the SHOW statements that print an account."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from ...errors import SqlError
from ...results import Done, Rows
from ...system.accounts import (
    ANY,
    DATABASE_PRIVILEGES,
    GRANT_OPTION,
    Account,
    all_privileges,
    allowed,
    in_order,
    privileges_of,
    require,
)
from ...system.show_create import quote_name
from ..ast import admin as ast
from ..dispatch import handles
from .accounts import Name, accounts_to_edit, name_of, operation_failed, own_name, require_manager
from .show_create import text_rows

if TYPE_CHECKING:
    from ...system.client import Client


@handles(ast.Grant, commits=True)
def grant(client: Client, statement: ast.Grant) -> Done:
    database, privileges = _grantable(client, statement.level, statement.privileges)
    if statement.grant_option:
        privileges |= {GRANT_OPTION}
    accounts = accounts_to_edit(client)
    for name in [name_of(client, account) for account in statement.accounts]:
        if name not in accounts:
            raise SqlError(1410, "You are not allowed to create a user with GRANT")
        accounts[name] = accounts[name].with_grants(database, accounts[name].granted(database) | privileges)
    client.instance.accounts.replace_all(accounts.values())
    return Done()


@handles(ast.Revoke, commits=True)
def revoke(client: Client, statement: ast.Revoke) -> Done:
    if statement.level is None:
        require_manager(client, "UPDATE")
    else:
        database, privileges = _grantable(client, statement.level, statement.privileges)
    accounts = accounts_to_edit(client)
    for name in [name_of(client, account) for account in statement.accounts]:
        account = accounts.get(name)
        if account is None:
            _unknown_user(client, statement, name)
        elif statement.level is None:
            accounts[name] = replace(account, privileges=frozenset(), databases=())
        elif database is None or account.granted(database):
            accounts[name] = account.with_grants(database, account.granted(database) - privileges)
        elif statement.if_exists:
            client.warn(1141, _no_such_grant(name).message)
        else:
            raise _no_such_grant(name)
    client.instance.accounts.replace_all(accounts.values())
    return Done()


def _unknown_user(client: Client, statement: ast.Revoke, name: Name) -> None:
    if statement.ignore_unknown_user:
        client.warn(3162, f"Authorization ID '{name[0]}'@'{name[1]}' does not exist.")
    elif statement.level is None:
        raise SqlError(1269, "Can't revoke all privileges for one or more of the requested users")
    else:
        raise _no_such_grant(name)


def _no_such_grant(name: Name) -> SqlError:
    return SqlError(1141, f"There is no such grant defined for user '{name[0]}' on host '{name[1]}'")


def _grantable(client: Client, level: ast.Level, named: tuple[str, ...] | None) -> tuple[str | None, frozenset[str]]:
    """The database and the privileges that a statement means, which the client must hold WITH GRANT OPTION."""
    database = None if level.is_global else level.database or client.database
    if database is None and not level.is_global:
        raise SqlError(1046, "No database selected")
    privileges = all_privileges(database) if named is None else frozenset(named)
    if database is not None and not privileges <= DATABASE_PRIVILEGES:
        raise SqlError(1221, "Incorrect usage of DB GRANT and GLOBAL PRIVILEGES")
    if privileges | {GRANT_OPTION} <= _held_throughout(client, database):
        return database, privileges
    denial = f"Access denied for user '{client.account.user}'@'{client.account.host}'"
    if database is None:
        raise SqlError(1045, f"{denial} (using password: {'YES' if client.account.hashes else 'NO'})")
    raise SqlError(1044, f"{denial} to database '{database}'")


def _held_throughout(client: Client, pattern: str | None) -> frozenset[str]:
    """The client's privileges in every database that a pattern covers."""
    if pattern is None:
        return client.account.privileges
    pieces = re.findall(r"\\.|.", pattern, re.DOTALL)
    if "%" not in pieces and "_" not in pieces:
        return privileges_of(client, "".join(piece[-1] for piece in pieces))
    current = client.instance.accounts.by_name.get(own_name(client))
    return client.account.privileges | (current.granted(pattern) if current else frozenset())


def _inspected(client: Client, account: ast.AccountName) -> tuple[Name, Account | None]:
    name = name_of(client, account)
    if name != own_name(client):
        require(client, "SELECT", "mysql")
    return name, client.instance.accounts.by_name.get(name)


def _quoted(account: Account) -> str:
    return f"{quote_name(account.user)}@{quote_name(account.host)}"


@handles(ast.ShowGrants)
def show_grants(client: Client, statement: ast.ShowGrants) -> Rows:
    name, account = _inspected(client, statement.account)
    if account is None:
        raise _no_such_grant(name)
    lines = [_grant_text(account, *grant) for grant in ((None, account.privileges), *account.databases)]
    return text_rows([f"Grants for {account.user}@{account.host}"], *((line,) for line in lines))


def _grant_text(account: Account, database: str | None, privileges: frozenset[str]) -> str:
    listed = ", ".join(in_order(privileges - {GRANT_OPTION})) or ANY
    if database is not None and privileges >= all_privileges(database):
        listed = "ALL PRIVILEGES"
    text = f"GRANT {listed} ON {'*' if database is None else quote_name(database)}.* TO {_quoted(account)}"
    return f"{text} WITH GRANT OPTION" if GRANT_OPTION in privileges else text


@handles(ast.ShowCreateUser)
def show_create_user(client: Client, statement: ast.ShowCreateUser) -> Rows:
    name, account = _inspected(client, statement.account)
    if account is None:
        raise operation_failed("SHOW CREATE USER", [name])
    secret = account.authentication_string if allowed(client, "SELECT", "mysql") else "<secret>"
    stored = f" AS '{secret}'" if account.hashes else ""
    text = (
        f"CREATE USER {_quoted(account)} IDENTIFIED WITH '{account.plugin}'{stored} REQUIRE NONE "
        f"PASSWORD EXPIRE DEFAULT ACCOUNT {'LOCK' if account.locked else 'UNLOCK'} PASSWORD HISTORY DEFAULT "
        "PASSWORD REUSE INTERVAL DEFAULT PASSWORD REQUIRE CURRENT DEFAULT"
    )
    return text_rows([f"CREATE USER for {account.user}@{account.host}"], (text,))
