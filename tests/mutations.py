"""Changes to SQL statements that mostly keep them grammatical, so that they get past the parser."""

import re

from nextkey.engine.sql.functions import registry
from nextkey.engine.system.keywords import RESERVED

TOKEN = re.compile(r"""[xXbB]?'(?:[^'\\]|\\.|'')*'|"[^"]*"|`[^`]*`|\d+\.\d+|[\w@$]+(?:\.\w+)*|<=>|->>?|[<>!:]=|<>|\S""")


def choices(text):
    return [choice.strip() for choice in re.split(r" ¦ |\n", text) if choice.strip()]


VALUES = choices(r"""
    NULL ¦ 0 ¦ 1 ¦ -1 ¦ 2 ¦ 7 ¦ 31 ¦ 65 ¦ 256 ¦ 70000 ¦ 2147483648 ¦ 9223372036854775807 ¦ -9223372036854775808
    18446744073709551615 ¦ 99999999999999999999999999999999999999999999999999999999999999999 ¦ 0.5 ¦ -0.0 ¦ 1e308
    0.000000000000000000000000000001 ¦ -1e308 ¦ 5e-324 ¦ 1/3 ¦ TRUE ¦ '' ¦ ' ' ¦ 'a' ¦ 'é😀ß' ¦ '\0' ¦ '%_\\' ¦ '1e999'
    '-' ¦ '²' ¦ '12abc' ¦ 'nan' ¦ x'' ¦ x'ff' ¦ 0xC3A9 ¦ 0xFFFFFFFFFFFFFFFFFF ¦ b'101' ¦ _binary 'é' ¦ _latin1 x'e9'
    N'a' ¦ '0000-00-00' ¦ '2024-00-10' ¦ '2024-02-29' ¦ '0001-01-01 00:00:00' ¦ '9999-12-31 23:59:59.9999999'
    '-838:59:59' ¦ DATE '2024-01-31' ¦ TIME '25:00:00.5' ¦ TIMESTAMP '1970-01-01 00:00:00' ¦ 20240131 ¦ '+14:00'
    'Europe/Paris' ¦ '%Y-%m-%d %f %j %U %X %W' ¦ '$' ¦ '$.a' ¦ '$[last]' ¦ '$**.a' ¦ '$[*]' ¦ 'one' ¦ 'all' ¦ '[]'
    '{"a": [1, 2.5, null, {"a": "b"}]}' ¦ '(a*)+\\1[' ¦ '^(a|b)*$' ¦ @v ¦ @@sql_mode ¦ DEFAULT ¦ NOW(6) ¦ (1, 2)
    CAST('[1]' AS JSON) ¦ COUNT(*) ¦ ROW_NUMBER() OVER () ¦ (SELECT 1)
""")
TYPES = choices("""
    TINYINT ¦ INT ¦ BIGINT UNSIGNED ¦ INT(5) ZEROFILL ¦ DECIMAL(65,30) ¦ DECIMAL(3,1) ¦ FLOAT ¦ DOUBLE ¦ DOUBLE(5,2)
    BIT(64) ¦ YEAR ¦ DATE ¦ TIME(3) ¦ DATETIME(6) ¦ TIMESTAMP ¦ CHAR(3) ¦ VARCHAR(20) CHARSET latin1 ¦ TEXT
    VARCHAR(20) COLLATE utf8mb4_bin ¦ BINARY(2) ¦ VARBINARY(9) ¦ BLOB ¦ ENUM('a','1') ¦ SET('a','1') ¦ JSON
""")
CASTS = choices("""
    SIGNED ¦ UNSIGNED ¦ DECIMAL(65,30) ¦ DECIMAL ¦ FLOAT ¦ DOUBLE ¦ YEAR ¦ DATE ¦ TIME(6) ¦ DATETIME ¦ CHAR ¦ CHAR(2)
    CHAR CHARSET latin1 ¦ CHAR CHARSET ascii ¦ BINARY ¦ BINARY(3) ¦ JSON
""")
OPERATORS = choices("""
    + ¦ - ¦ * ¦ / ¦ % ¦ DIV ¦ & ¦ | ¦ ^ ¦ << ¦ >> ¦ = ¦ <> ¦ < ¦ >= ¦ <=> ¦ AND ¦ OR ¦ XOR ¦ LIKE ¦ REGEXP
""")
UNITS = choices("MICROSECOND ¦ SECOND ¦ DAY ¦ WEEK ¦ MONTH ¦ YEAR ¦ DAY_MICROSECOND ¦ HOUR_MINUTE ¦ YEAR_MONTH")
AGGREGATES = choices("""
    COUNT ¦ SUM ¦ AVG ¦ MIN ¦ MAX ¦ GROUP_CONCAT ¦ BIT_OR ¦ BIT_AND ¦ STD ¦ VAR_SAMP ¦ JSON_ARRAYAGG ¦ ANY_VALUE
""")
WINDOWS = choices("""
    () ¦ (ORDER BY {e}) ¦ (PARTITION BY {e} ORDER BY {e} DESC ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING)
    (ORDER BY {e} RANGE BETWEEN 1 PRECEDING AND CURRENT ROW) ¦ (ORDER BY {e} RANGE INTERVAL 1 {unit} PRECEDING)
""")
EXPRESSIONS = choices("""
    ({e} {op} {e}) ¦ ({e} {op} {e}) ¦ (- {e}) ¦ (~ {e}) ¦ (NOT {e}) ¦ ({e} IS NULL) ¦ ({e} IN ({e}, {e}, {e}))
    ({e} BETWEEN {e} AND {e}) ¦ CAST({e} AS {cast}) ¦ CASE {e} WHEN {e} THEN {e} ELSE {e} END ¦ COALESCE({e}, {e})
    ({e} + INTERVAL {e} {unit}) ¦ EXTRACT({unit} FROM {e}) ¦ TIMESTAMPDIFF({unit}, {e}, {e}) ¦ (@v := {e})
    ({e} COLLATE utf8mb4_general_ci) ¦ (({e}, {e}) < ({e}, {e})) ¦ (({e}, {e}) IN (({e}, {e}), ({e}, {e})))
    {aggregate}({e}) ¦ {aggregate}(DISTINCT {e}) ¦ {aggregate}({e}) OVER {window} ¦ LAG({e}, 1, {e}) OVER {window}
    (SELECT {e}) ¦ (SELECT {aggregate}({e}) FROM every) ¦ ({e} IN (SELECT {e} FROM every WHERE {e}))
    ({e} > ALL (SELECT {e} UNION SELECT {e})) ¦ EXISTS (SELECT 1 FROM every WHERE {column} = {e})
    JSON_VALUE({e}, '$' RETURNING {cast}) ¦ ({e} LIKE {e} ESCAPE {e}) ¦ TRIM(LEADING {e} FROM {e})
""")
STATEMENTS = choices("""
    SELECT {e}, {e} FROM every ¦ SELECT {e} FROM every ¦ SELECT {e} ¦ SELECT DISTINCT {e} FROM every ORDER BY 1
    SELECT * FROM every WHERE {column} {op} {e} ¦ SELECT id FROM every WHERE {column} IN ({e}, {e}) FOR UPDATE
    SELECT {e} AS g, {aggregate}({e}) FROM every GROUP BY g WITH ROLLUP HAVING {e}
    SELECT {e} FROM every UNION SELECT {e} FROM every ¦ SELECT {e} FROM every INTERSECT SELECT {e} FROM every
    SELECT 1 FROM every a LEFT JOIN every b ON a.{column} {op} b.{column} WHERE b.{column} {op} {value}
    UPDATE IGNORE every SET {column} = {e} ¦ UPDATE every SET {column} = {e} WHERE {e} ORDER BY {e} LIMIT 1
    INSERT IGNORE INTO every (id, {column}) VALUES (7, {value}), (8, {value}) ON DUPLICATE KEY UPDATE {column} = {e}
    ALTER TABLE every MODIFY {column} {type} ¦ ALTER TABLE every ADD extra {type} AS ({e}), ADD KEY (extra)
    ALTER TABLE every ADD CHECK ({e}) ¦ ALTER TABLE every ALTER {column} SET DEFAULT {value} ¦ SET @v = {e}
    SELECT * FROM JSON_TABLE({e}, '$[*]' COLUMNS (a {type} PATH '$')) j
""")
AROUND_QUERIES = choices("""
    SELECT * FROM ({query}) d ¦ WITH w AS ({query}) SELECT * FROM w, w AS x ¦ ({query}) UNION ({query}) ORDER BY 1
    SELECT EXISTS ({query}) ¦ SELECT {e} IN ({query}) ¦ SELECT * FROM every, LATERAL ({query}) d
    EXPLAIN {query} ¦ EXPLAIN FORMAT=JSON {query} ¦ CREATE OR REPLACE VIEW seen AS {query} ¦ SELECT * FROM seen
    CREATE TABLE made AS {query} ¦ INSERT IGNORE INTO every ({column}) {query}
""")

COLUMNS = [f"c{number}" for number in range(len(TYPES))]
_KEYS = [f"KEY ({name})" for name, kind in zip(COLUMNS, TYPES, strict=True) if kind not in ("TEXT", "BLOB", "JSON")]
_DEFINITIONS = [f"{name} {kind}" for name, kind in zip(COLUMNS, TYPES, strict=True)]
EVERY_TYPE = [
    f"CREATE TABLE every (id INT AUTO_INCREMENT PRIMARY KEY, {', '.join(_DEFINITIONS + _KEYS)})",
    *(
        f"INSERT IGNORE INTO every ({', '.join(COLUMNS)}) VALUES ({', '.join([value] * len(COLUMNS))})"
        for value in ("NULL", "'0'", "'1'", "'20240229'", "'-99999999999999999999999.5'", "'\"é\"'")
    ),
]

WAITING = {"sleep", "get_lock", "benchmark"}  # Slow by design.


def _functions():
    registry._find("")  # Loads every family.
    return sorted((name, arity) for name, (_, arity) in registry._FUNCTIONS.items() if name not in WAITING)


FUNCTIONS = _functions()
_WORDS = {"op": OPERATORS, "unit": UNITS, "cast": CASTS, "type": TYPES, "aggregate": AGGREGATES, "value": VALUES}


class Mutator:
    def __init__(self, random, others):
        self.random = random
        self.others = others  # Statements to take pieces from.
        self.operands = COLUMNS

    def invented(self):
        """A statement about the table that has a column of every type."""
        self.operands = COLUMNS
        statement = self.filled(self.random.choice(STATEMENTS), 2)
        return self.wrapped(statement) if self.random.random() < 0.2 else statement

    def called(self):
        """One function or operator on its own, so that no other's error keeps it from running."""
        self.operands = COLUMNS
        found = self.call(0) if self.random.random() < 0.7 else self.filled(self.random.choice(EXPRESSIONS), 0)
        return f"SELECT {found} FROM every"

    def with_parameter(self, statement):
        tokens = TOKEN.findall(statement)
        if places := [at for at, token in enumerate(tokens) if is_operand(token)]:
            tokens[self.random.choice(places)] = "?"
        text = joined(tokens).encode().hex()
        yield f"SET @text = CONVERT(x'{text}' USING utf8mb4), @v = {self.random.choice(VALUES)}"
        yield "PREPARE p FROM @text"
        yield "EXECUTE p USING @v"

    def mutated(self, statement):
        tokens = TOKEN.findall(statement)
        self.operands = [token for token in tokens[1:] if is_operand(token)] or VALUES
        changes = [self.change_operand] * 5 + [self.change_word] * 2 + [self.splice, self.damage]
        for _ in range(self.random.choice([1, 1, 2])):
            if tokens:
                self.random.choice(changes)(tokens)
        statement = joined(tokens)
        return self.wrapped(statement) if self.random.random() < 0.2 else statement

    def wrapped(self, statement):
        if not statement.startswith(("SELECT", "WITH")):
            return statement
        return self.filled(self.random.choice(AROUND_QUERIES), 1).replace("{query}", statement)

    def filled(self, form, depth):
        def fill(hole):
            if hole[1] == "e":
                return self.expression(depth)
            if hole[1] == "window":
                return self.filled(self.random.choice(WINDOWS), 0)
            return hole[0] if hole[1] == "query" else self.random.choice(_WORDS.get(hole[1], COLUMNS))

        return re.sub(r"\{(\w+)\}", fill, form)

    def expression(self, depth):
        random = self.random
        if depth <= 0 or random.random() < 0.3:
            return random.choice(random.choice([VALUES, self.operands]))
        depth -= random.choice([1, 2])
        if random.random() < 0.45:
            return self.filled(random.choice(EXPRESSIONS), depth)
        return self.call(depth)

    def call(self, depth):
        name, (least, most) = self.random.choice(FUNCTIONS)
        count = self.random.randint(least, least + 3 if most is None else most)
        return f"{name}({', '.join(self.expression(depth) for _ in range(count))})"

    def change_operand(self, tokens):
        literals = [at for at, token in enumerate(tokens) if token[0].isdigit() or token[-1] == "'"]
        operands = [at for at, token in enumerate(tokens) if is_operand(token)]
        if places := self.random.choice([literals, literals, operands]):
            tokens[self.random.choice(places)] = self.expression(self.random.choice([0, 0, 1, 2]))

    def change_word(self, tokens):
        """An operator, a type, a unit or an aggregate becomes another. A type takes its length along."""
        families = (OPERATORS, UNITS, AGGREGATES, TYPES)
        places = [
            (at, family)
            for family in families
            for heads in [{re.match(r"\w+|\S+", each)[0] for each in family}]
            for at, token in enumerate(tokens)
            if token in heads
        ]
        if places:
            at, family = self.random.choice(places)
            sized = family is TYPES and tokens[at + 1 : at + 2] == ["("] and ")" in tokens[at:]
            tokens[at : tokens.index(")", at) + 1 if sized else at + 1] = [self.random.choice(family)]

    def splice(self, tokens):
        """Goes on as another statement does, from a token that both have."""
        other = TOKEN.findall(self.random.choice(self.others))
        if shared := [(i, j) for i, a in enumerate(tokens) for j, b in enumerate(other) if a == b]:
            i, j = self.random.choice(shared)
            tokens[i:] = other[j:]

    def damage(self, tokens):
        at = self.random.randrange(len(tokens))
        noise = self.random.choice([[], [tokens[at]] * 2, [self.random.choice(tokens)], ["?"], ["'"], ["/*!"], ["``"]])
        tokens[at : at + self.random.choice([1, 1, 3])] = noise


def joined(tokens):
    return " ".join(tokens).replace(" (", "(")


def is_operand(token):
    return token[-1] == "'" or (token[0].isalnum() and not token.isupper() and token.upper() not in RESERVED)
