"""The tables of the `mysql` database that people read. They cannot be written."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ..values.types import Row
from ..values.zones import zone_names
from .accounts import DATABASE_PRIVILEGES, PRIVILEGE_COLUMNS, Account
from .tables import Equal, virtual_table

if TYPE_CHECKING:
    from .client import Client

_ROLE_PRIVILEGES = ("CREATE ROLE", "DROP ROLE")
_USER_PRIVILEGES = [privilege for privilege in PRIVILEGE_COLUMNS if privilege not in _ROLE_PRIVILEGES]
# mysql.db has EXECUTE after the routine privileges.
_DB_PRIVILEGES = [privilege for privilege in PRIVILEGE_COLUMNS if privilege in DATABASE_PRIVILEGES - {"EXECUTE"}]
_DB_PRIVILEGES.insert(_DB_PRIVILEGES.index("EVENT"), "EXECUTE")


def _columns(privileges: Iterable[str]) -> str:
    return ", ".join(f"{PRIVILEGE_COLUMNS[privilege]}_priv" for privilege in privileges)


def _flags(privileges: Iterable[str], held: frozenset[str]) -> list[str]:
    return ["Y" if privilege in held else "N" for privilege in privileges]


def _accounts(client: Client) -> list[Account]:
    return sorted(client.instance.accounts.by_name.values(), key=lambda account: (account.host, account.user))


@virtual_table(
    "mysql",
    "user",
    f"""Host, User:name, {_columns(_USER_PRIVILEGES)}, ssl_type, ssl_cipher:blob, x509_issuer:blob, x509_subject:blob,
    max_questions:count, max_updates:count, max_connections:count, max_user_connections:count, plugin,
    authentication_string:long, password_expired, password_last_changed:datetime, password_lifetime:count,
    account_locked, {_columns(_ROLE_PRIVILEGES)}, Password_reuse_history:count, Password_reuse_time:count,
    Password_require_current, User_attributes:json""",
)
def _user(client: Client, equal: Equal) -> Iterator[Row]:
    for account in _accounts(client):
        yield (
            *(account.host, account.user, *_flags(_USER_PRIVILEGES, account.privileges)),
            *("", b"", b"", b"", 0, 0, 0, 0, account.plugin, account.authentication_string, "N", None, None),
            *("Y" if account.locked else "N", *_flags(_ROLE_PRIVILEGES, account.privileges), None, None, None, None),
        )


@virtual_table("mysql", "db", f"Host, Db:name, User:name, {_columns(_DB_PRIVILEGES)}")
def _db(client: Client, equal: Equal) -> Iterator[Row]:
    for account in _accounts(client):
        for database, held in account.databases:
            yield account.host, database, account.user, *_flags(_DB_PRIVILEGES, held)


@virtual_table("mysql", "time_zone_name", "Name, Time_zone_id:count")
def _time_zone_name(client: Client, equal: Equal) -> Iterator[Row]:
    return ((name, number) for number, name in enumerate(zone_names(), 1))
