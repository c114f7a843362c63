"""Random tables and statements. Keys come from a small range, so that clients meet all the time."""

import operator
from collections.abc import Callable
from typing import NamedTuple

KEYS = 12
LEVELS = ("READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE")
# Every column but v leads an index, which is named after it.
COLUMNS = {
    "parent": ("id", "u", "k", "v"),
    "child": ("id", "p", "v"),
    "tree": ("id", "p", "v"),  # Its foreign key is to itself.
    "heap": ("k", "v"),  # It has a hidden row id.
    "words": ("id", "u", "k", "v"),  # Its keys are letters in either case, so equal keys can differ.
}
COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Read(NamedTuple):
    """What a SELECT asks for, in a form that the model can answer."""

    table: str
    columns: tuple[str, ...]
    column: str
    matches: Callable[[int | None], bool]
    locking: str

    def answer(self, rows):
        named = [dict(zip(COLUMNS[self.table], row, strict=False)) for row in rows]
        return [tuple(row[name] for name in self.columns) for row in named if self.matches(number(row[self.column]))]


def number(key):
    return ord(key.lower()) - ord("a") if isinstance(key, str) else key


class Statement(NamedTuple):
    sql: str
    read: Read | None = None


class Workload:
    def __init__(self, random, serializable):
        self.random = random
        self.serializable = serializable  # Leave out what no level makes serializable, such as SKIP LOCKED.
        self.serial = 100
        self.weights = random.choice(
            ((6, 3, 0, 1, 0), (6, 3, 0, 1, 0), (1, 0, 6, 1, 0), (1, 0, 0, 1, 6), (1, 0, 0, 6, 0))
        )

    def schema(self):
        pick = self.random.choice
        actions = ("CASCADE", "CASCADE", "SET NULL", "RESTRICT")
        order = ("", "", "", " DESC")
        yield (
            f"CREATE TABLE parent (id INT, u INT, k INT, v INT, PRIMARY KEY (id{pick(order)}), "
            f"UNIQUE KEY u (u{pick(order)}), KEY k (k{pick(order)}))"
        )
        yield (
            "CREATE TABLE child (id INT PRIMARY KEY, p INT, v INT, KEY p (p), FOREIGN KEY (p) "
            f"REFERENCES parent ({pick(('id', 'id', 'u'))}) ON DELETE {pick(actions)} ON UPDATE {pick(actions)})"
        )
        yield (
            "CREATE TABLE tree (id INT PRIMARY KEY, p INT, v INT, KEY p (p), "
            f"FOREIGN KEY (p) REFERENCES tree (id) ON DELETE {pick(actions)})"
        )
        yield "INSERT INTO tree VALUES (5, NULL, 0), (2, 5, 0), (8, 5, 0), (3, 2, 0)"
        yield "CREATE TABLE heap (k INT, v INT, KEY k (k))"
        yield f"CREATE TABLE words (id CHAR PRIMARY KEY, u CHAR UNIQUE, k CHAR, v INT, KEY k (k{pick(('', ', u'))}))"
        for table in COLUMNS:
            yield f"INSERT IGNORE INTO {table} VALUES {self.rows(table, 6)}"

    def statement(self):
        table = self.random.choices(list(COLUMNS), self.weights)[0]
        makers = (self.select, self.insert, self.update, self.delete, self.across_tables)
        return self.random.choices(makers, (7, 5, 5, 2, 1))[0](table)

    def key(self):
        return self.random.randrange(KEYS)

    def literal(self, table, key):
        return f"'{chr(ord(self.random.choice('aA')) + key)}'" if table == "words" else str(key)

    def value(self, table, column):
        if column == "v":
            self.serial += 1
            return str(self.serial)
        return "NULL" if column != "id" and self.random.random() < 0.1 else self.literal(table, self.key())

    def rows(self, table, count):
        return ", ".join(f"({', '.join(self.value(table, name) for name in COLUMNS[table])})" for _ in range(count))

    def condition(self, table, column):
        """As SQL and as Python."""
        low, high = sorted((self.key(), self.key()))
        first, last = self.literal(table, low), self.literal(table, high)
        unindexed = f"(ASCII(LOWER({column})) - 97)" if table == "words" else column
        symbol = self.random.choice(list(COMPARISONS))
        compare = COMPARISONS[symbol]
        return self.random.choices(
            [
                (f"{column} = {first}", lambda value: value == low),
                (f"{column} = {last}", lambda value: value == high),
                (f"{column} {symbol} {last}", lambda value: value is not None and compare(value, high)),
                (f"{column} BETWEEN {first} AND {last}", lambda value: value is not None and low <= value <= high),
                (f"{column} IN ({first}, {last})", lambda value: value in (low, high)),
                (f"{column} IS NULL" if column != "id" else "TRUE", lambda value: column == "id" or value is None),
                (f"{unindexed} % 3 = {low % 3}", lambda value: value is not None and value % 3 == low % 3),
            ],
            (4, 4, 2, 2, 2, 1, 1),
        )[0]

    def access(self, table):
        """The index is forced, since the planner's choice depends on records that await purge."""
        column = self.random.choice(COLUMNS[table][:-1])
        index = "PRIMARY" if column == "id" else column
        return column, f"{table} FORCE INDEX ({index})", *self.condition(table, column)

    def direction(self, column):
        return self.random.choice(("", "", f" ORDER BY {column}", f" ORDER BY {column} DESC"))

    def select(self, table):
        column, source, where, matches = self.access(table)
        columns = self.random.choice((COLUMNS[table], COLUMNS[table], (column,)))
        locking = self.random.choice(("", "", "", " FOR SHARE", " FOR UPDATE"))
        if locking and self.random.random() < 0.2:
            locking += " NOWAIT" if self.serializable else self.random.choice((" NOWAIT", " SKIP LOCKED"))
        sql = f"SELECT {', '.join(columns)} FROM {source} WHERE {where}{self.direction(column)}{locking}"
        return Statement(sql, Read(table, columns, column, matches, locking))

    def insert(self, table):
        rows = self.rows(table, self.random.choice((1, 1, 1, 2, 3)))
        verb = self.random.choice(("INSERT", "INSERT", "INSERT IGNORE", "REPLACE", "upsert"))
        if verb == "upsert":
            return Statement(f"INSERT INTO {table} VALUES {rows} ON DUPLICATE KEY UPDATE {self.assignment(table)}")
        return Statement(f"{verb} INTO {table} VALUES {rows}")

    def assignment(self, table):
        column = self.random.choice(COLUMNS[table])
        derived = f"UPPER({column})" if table == "words" else f"({column} + 1) % {KEYS}"
        return f"{column} = {self.random.choice((self.value(table, column), derived))}"

    def update(self, table):
        column, source, where, _ = self.access(table)
        ending = self.direction(column)
        if ending and column == "id" and self.random.random() < 0.3:
            ending += " LIMIT 1"
        verb = self.random.choices(("UPDATE", "UPDATE IGNORE"), (5, 1))[0]
        return Statement(f"{verb} {source} SET {self.assignment(table)} WHERE {where}{ending}")

    def delete(self, table):
        return Statement(f"DELETE FROM {table} WHERE {self.access(table)[2]}")

    def across_tables(self, _):
        _, source, where, _ = self.access("parent")
        found = f"(SELECT id FROM {source} WHERE {where})"
        return Statement(
            self.random.choice(
                (
                    f"INSERT INTO heap SELECT k, v FROM {source} WHERE {where}",
                    f"UPDATE child SET v = {self.value('child', 'v')} WHERE p IN {found}",
                    f"DELETE child FROM child JOIN {found} AS f ON child.p = f.id",
                )
            )
        )
