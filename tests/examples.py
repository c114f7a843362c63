"""Tables of expressions beside their answers, one to a line:

    DAYNAME('2007-02-03')  => Saturday
    DATE('junk')           => NULL | 1292
    JSON_TYPE(1)           => error 3146

An answer is the text that a client is sent, then the codes of any warnings.
"""

import pymysql


def answer(connection, expression):
    try:
        ((value,),) = connection.sql(f"SELECT {expression}")
    except pymysql.MySQLError as error:
        return f"error {error.args[0]}"
    codes = " ".join(str(code) for _, code, _ in connection.sql("SHOW WARNINGS"))
    return ("NULL" if value is None else value) + (f" | {codes}" if codes else "")


def as_sent(connection):
    """Make a connection give every value as its text."""
    connection.decoders = {}
    return connection


def check(connection, table):
    pairs = [[side.strip() for side in line.split(" => ")] for line in table.strip().splitlines()]
    wrong = [
        f"{expression} => {found}, not {expected}"
        for expression, expected in pairs
        if (found := answer(connection, expression)) != expected
    ]
    assert not wrong, "\n".join(wrong)
