"""Random queries give the rows that SQLite gives, whatever indexes there are and whether or not they lock."""

import os
import sqlite3
from random import Random

import pytest

ROUNDS = int(os.environ.get("NEXTKEY_QUERY_ROUNDS", "6"))
TABLES = ("p", "q", "r")
COLUMNS = ("id", "a", "b", "c")
KEYS = ("KEY (a)", "KEY (a, b)", "KEY (b DESC, c)", "KEY (c, a DESC, b)", "KEY (c)", "UNIQUE KEY (b, id)")
PRIMARY_KEYS = ("PRIMARY KEY (id)", "PRIMARY KEY (id DESC)", "UNIQUE KEY (id)", "KEY (id)")


class Writer:
    def __init__(self, random):
        self.random = random
        self.aliases = 0

    def value(self):
        return self.random.choice(["NULL", *map(str, range(-1, 6))])

    def column(self, scope):
        return f"{self.random.choice(scope)}.{self.random.choice(COLUMNS)}"

    def operand(self, scope):
        return self.column(scope) if self.random.random() < 0.3 else self.value()

    def condition(self, scope, depth=2):
        choice, column = self.random.choice, self.column(scope)
        negation = choice(["", "", "NOT "])
        simple = [
            lambda: f"{column} {choice(['=', '=', '=', '<', '<=', '>', '>=', '<>'])} {self.operand(scope)}",
            lambda: f"{self.operand(scope)} {choice(['=', '<', '>='])} {column}",
            lambda: f"{column} {negation}BETWEEN {self.operand(scope)} AND {self.operand(scope)}",
            lambda: f"{column} {negation}IN ({self.value()}, {self.operand(scope)}, {self.value()})",
            lambda: f"{column} IS {negation}NULL",
            lambda: f"({column}, {self.column(scope)}) {choice(['=', '>'])} ({self.value()}, {self.value()})",
        ]
        nested = [
            lambda: f"({self.condition(scope, depth - 1)} AND {self.condition(scope, depth - 1)})",
            lambda: f"({self.condition(scope, depth - 1)} AND {self.condition(scope, depth - 1)})",
            lambda: f"({self.condition(scope, depth - 1)} OR {self.condition(scope, depth - 1)})",
            lambda: f"NOT ({self.condition(scope, depth - 1)})",
            lambda: f"{negation}EXISTS ({self.subquery(scope, depth)})",
            lambda: f"{column} {negation}IN ({self.subquery(choice([scope, []]), depth)})",
            lambda: f"{column} = ({self.subquery(choice([scope, []]), depth, 'MAX')})",
        ]
        return choice(nested if depth and self.random.random() < 0.5 else simple)()

    def subquery(self, scope, depth, function=""):
        source, own = self.table()
        return f"SELECT {function}({self.column(own)}) FROM {source} WHERE {self.condition(own * 2 + scope, depth - 1)}"

    def table(self):
        self.aliases += 1
        alias, table = f"t{self.aliases}", self.random.choice(TABLES)
        derived = [
            f"(SELECT * FROM {table} WHERE {self.condition([table], 0)})",
            f"(SELECT id, COALESCE(a, 1) AS a, b, c + 1 AS c FROM {table})",
            f"(SELECT MIN(id) AS id, a, COUNT(b) AS b, MAX(c) AS c FROM {table} GROUP BY a)",
        ]
        return f"{self.random.choice(derived) if self.random.random() < 0.2 else table} AS {alias}", [alias]

    def source(self, joins):
        if not joins:
            return self.table()
        on_the_right = self.random.randrange(joins)
        (left, first), (right, second) = self.source(joins - 1 - on_the_right), self.source(on_the_right)
        condition = f"{self.column(first)} = {self.column(second)}"
        if self.random.random() < 0.4:
            condition += f" {self.random.choice(['AND', 'AND', 'OR'])} {self.condition(first + second, 1)}"
        kind = self.random.choice(["JOIN", "LEFT JOIN"])
        return f"{left} {kind} {f'({right})' if on_the_right else right} ON {condition}", first + second

    def query(self):
        """A query, and whether its order is settled."""
        source, scope = self.source(self.random.choice([0, 0, 0, 1, 1, 2]))
        rest = f"FROM {source} WHERE {self.condition(scope)}"
        first, second = self.column(scope), self.column(scope)
        up, down = (self.random.choice(["", " DESC"]) for _ in range(2))
        limit = self.random.choice(["", " LIMIT 3", " LIMIT 2 OFFSET 1"])
        return self.random.choice(
            [
                (f"SELECT {first}, {second} {rest}", False),
                (f"SELECT DISTINCT {first} {rest}", False),
                (f"SELECT {first} {rest} ORDER BY 1{up}{limit}", True),
                (f"SELECT {first}, {second} {rest} ORDER BY 1{up}, 2{down}{limit}", True),
                (f"SELECT MIN({first}), MAX({second}) {rest}", True),
                (f"SELECT {first}, COUNT(*), SUM({second}) {rest} GROUP BY 1", False),
            ]
        )


def fill(random, sql, oracle):
    writer = Writer(random)
    for table in TABLES:
        columns = "id INT NOT NULL, a INT, b INT, c INT"
        keys = ", ".join([random.choice(PRIMARY_KEYS), *random.sample(KEYS, random.randrange(4))])
        sql(f"CREATE TABLE {table} ({columns}, {keys})")
        oracle.execute(f"CREATE TABLE {table} ({columns})")
        rows = (f"({id}, {writer.value()}, {writer.value()}, {writer.value()})" for id in random.sample(range(14), 11))
        insert = f"INSERT INTO {table} VALUES {', '.join(rows)}"
        sql(insert)
        oracle.execute(insert)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_random_queries_and_writes_agree_with_sqlite(sql, connect, seed):
    random, oracle = Random(seed), sqlite3.connect(":memory:")
    fill(random, sql, oracle)
    connect().sql("START TRANSACTION WITH CONSISTENT SNAPSHOT")  # Keeps delete-marked records in the indexes.
    writer = Writer(random)
    for number in range(150):
        if number % 15 == 14:
            table = random.choice(TABLES)
            change = f"UPDATE {table} SET {random.choice(COLUMNS[1:])} = {writer.operand([table])}"
            statement = f"{change} WHERE {writer.condition([table], 0)}"
            sql(statement)
            oracle.execute(statement)
        query, is_ordered = writer.query()
        expected = oracle.execute(query).fetchall()
        for statement in (query, f"{query} FOR SHARE"):
            rows = [tuple(value if value is None else int(value) for value in row) for row in sql(statement)]
            assert rows == expected if is_ordered else sorted(rows, key=repr) == sorted(expected, key=repr), statement


def test_a_sort_with_a_limit_keeps_the_first_rows_of_many(sql):
    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT)")
    sql("INSERT INTO t VALUES " + ",".join(f"({id}, {id * 7919 % 1000})" for id in range(10_000)))
    expected = sorted(range(10_000), key=lambda id: -(id * 7919 % 1000))[5:30]
    assert sql("SELECT a.id FROM t a JOIN t b USING (id) ORDER BY b.n DESC LIMIT 5, 25") == [(id,) for id in expected]
