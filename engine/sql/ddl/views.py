"""CREATE VIEW and ALTER VIEW."""

from __future__ import annotations

from ...catalog.catalog import Change, Table
from ...catalog.definitions import ViewDef
from ...catalog.metadata_locks import SR
from ...errors import SqlError
from ...results import Done
from ...system.accounts import allowed, needs
from ...system.client import Client
from ...system.show_create import quote_name
from ..api import describe_query
from ..ast import ddl
from ..ast import expressions as ex
from ..ast import queries as qu
from ..ast.base import Node
from ..dispatch import handles
from ..query.opening import view_query
from .batch import Batch
from .locks import lock_tables
from .names import MAX_NAME_LENGTH, Name, already_exists, check_name, no_such_table, permit, qualify, wrong_kind
from .tables import check_distinct
from .view_text import ViewText, first_block


@handles(ddl.CreateView, commits=True)
def create_view(client: Client, statement: ddl.CreateView) -> Done:
    name = qualify(client, statement.view)
    permit(client, *name, "CREATE VIEW", *([] if statement.action == "CREATE" else ["DROP"]))
    _check_contents(statement.query)
    lock_tables(client, [name])
    read = (node.table for node in statement.query.walk() if isinstance(node, qu.TableSource))
    lock_tables(
        client, [qualify(client, table) for table in read if table.database or client.database], SR, related=True
    )
    names = [field.name for field in describe_query(client, statement.query).fields]
    text = ViewText(client, statement.query)
    _check_sources(client, name, text.tables)
    columns = _column_names(statement, names, text)
    old = _replaced(client, statement, name)
    qualified = text.text(with_databases=True)
    algorithm = _algorithm(client, statement, old)
    updatable = algorithm != "TEMPTABLE" and _is_mergeable(statement.query)
    if statement.check_option != "NONE" and not updatable:
        raise SqlError(1368, f"CHECK OPTION on non-updatable view '{'.'.join(name)}'")
    view = ViewDef(
        *name,
        text.text(with_databases=False) if all(table[0] == name[0] for table in text.tables) else qualified,
        columns,
        default_database=name[0],
        algorithm=algorithm,
        definer=_definer(client, statement, old),
        security=statement.security or (old.security if old else "DEFINER"),
        check_option=statement.check_option,
        collation=client.environment.collation,
        qualified_query=qualified,
        column_list=bool(statement.columns),
        updatable=updatable,
    )
    client.instance.catalog.apply([Change(*name, view)])
    return Done()


def _check_contents(query: qu.Query) -> None:
    if query.into:
        raise SqlError(1350, "View's SELECT contains a 'INTO' clause")
    if any(
        isinstance(node, ex.UserVariable | ex.SystemVariable | ex.AssignVariable | ex.Parameter)
        for node in query.walk()
    ):
        raise SqlError(1351, "View's SELECT contains a variable or parameter")


def _check_sources(client: Client, name: Name, tables: list[Name]) -> None:
    for table in tables:
        if table in client.temporary_tables:
            raise SqlError(1352, f"View's SELECT refers to a temporary table '{table[1]}'")
        if table == name and not client.instance.catalog.table(*name):
            raise no_such_table(name)
        if table != name and _leads_to(client, table, name, set()):
            raise SqlError(1462, f"{quote_name(name[0])}.{quote_name(name[1])} contains view recursion")


def _leads_to(client: Client, start: Name, goal: Name, seen: set[Name]) -> bool:
    view = client.instance.catalog.entry(*start)
    if start in seen or not isinstance(view, ViewDef):
        return False
    seen.add(start)
    nodes = view_query(view.qualified_query).walk()
    tables = [(node.table.database or "", node.table.name) for node in nodes if isinstance(node, qu.TableSource)]
    return goal in tables or any(_leads_to(client, table, goal, seen) for table in tables)


def _column_names(statement: ddl.CreateView, names: list[str], text: ViewText) -> tuple[str, ...]:
    """An expression whose text will not do as a name gets one made up."""
    if statement.columns and len(statement.columns) != len(names):
        raise SqlError(
            1353,
            "In definition of view, derived table or common table expression, SELECT list and column names list "
            "have different column counts",
        )
    select = first_block(statement.query).body
    position = 0
    for item in select.items if isinstance(select, qu.Select) else ():
        if not item.aliased and not isinstance(item.expression, ex.Column | ex.Star):
            name = item.name
            if not name or name.endswith(" ") or len(name) > MAX_NAME_LENGTH:
                names[position] = f"Name_exp_{position + 1}"
            elif name in names[:position]:
                names[position] = f"Name_exp_{name}"[:MAX_NAME_LENGTH]
            text.rename(item, names[position])
        position += text.width_of(item)
    columns = statement.columns or tuple(names)
    check_distinct([check_name(column, "column") for column in columns])
    return columns


def _replaced(client: Client, statement: ddl.CreateView, name: Name) -> ViewDef | None:
    """The view whose settings ALTER VIEW keeps."""
    old = Batch(client).get(name)
    if old and statement.action == "CREATE":
        raise already_exists(name)
    if isinstance(old, Table):
        raise wrong_kind(name, "VIEW")
    if old is None and statement.action == "ALTER":
        raise no_such_table(name)
    return old if statement.action == "ALTER" else None


def _algorithm(client: Client, statement: ddl.CreateView, old: ViewDef | None) -> str:
    algorithm = statement.algorithm or (old.algorithm if old else "UNDEFINED")
    if algorithm == "MERGE" and not _is_mergeable(statement.query):
        client.warn(1354, "View merge algorithm can't be used here for now (assumed undefined algorithm)")
        return "UNDEFINED"
    return algorithm


def _is_mergeable(query: qu.Query) -> bool:
    select = query.body
    if not isinstance(select, qu.Select) or select.source is None or query.limit:
        return False
    return not (select.distinct or select.group_by or select.having or any(map(_summarizes, select.items)))


def _summarizes(node: Node) -> bool:
    if isinstance(node, qu.Query):
        return False
    return isinstance(node, ex.Aggregate | ex.Over) or any(map(_summarizes, node.children()))


def _definer(client: Client, statement: ddl.CreateView, old: ViewDef | None) -> str:
    own = (client.account.user, client.account.host)
    kept = old and old.definer.rpartition("@")[::2]
    user, host = statement.definer or kept or own
    if (user, host.lower()) != own and not allowed(client, "SUPER"):
        raise needs("SUPER or SET_USER_ID")
    if (user, host.lower()) not in client.instance.accounts.by_name:
        client.warn(1449, f"The user specified as a definer ('{user}'@'{host}') does not exist", "Note")
    return f"{user}@{host.lower()}"
