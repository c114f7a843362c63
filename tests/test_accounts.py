"""Accounts and grants, and that they are enforced."""

import hashlib

import pymysql
import pytest
from nextkey.server import Server


@pytest.fixture
def server():
    with Server() as own:
        yield own


@pytest.fixture
def app(sql, connect):
    """A user who may read and add rows in `test`, and knows nothing of `other`."""
    sql("CREATE DATABASE other")
    sql("CREATE TABLE other.secret (n INT)")
    sql("CREATE TABLE t (n INT)")
    sql("CREATE USER app IDENTIFIED BY 'pw'")
    sql("GRANT SELECT, INSERT ON test.* TO app")
    return connect(user="app", password="pw")


@pytest.fixture
def refusal(connect):
    def log_in(**options):
        with pytest.raises(pymysql.OperationalError) as caught:
            connect(**{"database": None, **options})
        return caught.value.args[0]

    return log_in


@pytest.mark.parametrize("plugin", ["caching_sha2_password", "mysql_native_password"])
def test_passwords(sql, connect, refusal, plugin):
    sql(f"CREATE USER u IDENTIFIED WITH {plugin} BY 'first secret'")
    user = connect(user="u", password="first secret", database=None)
    assert refusal(user="u", password="wrong") == refusal(user="u") == 1045
    assert "secret" not in repr(sql("SELECT * FROM mysql.user"))
    assert user.failure("ALTER USER USER() IDENTIFIED BY 'second' REPLACE 'wrong'")[0] == 3891
    user.sql("SET PASSWORD = 'second'")
    assert refusal(user="u", password="first secret") == 1045
    ((definition,),) = sql("SHOW CREATE USER u")
    sql("DROP USER u")
    assert refusal(user="u", password="second") == 1045
    sql(definition)
    assert connect(user="u", password="second", database=None).sql("SELECT CURRENT_USER()") == [("u@%",)]


def test_a_native_hash_is_mysqls(sql):
    sql("CREATE USER u IDENTIFIED WITH mysql_native_password BY 'pw'")
    expected = "*" + hashlib.sha1(hashlib.sha1(b"pw").digest()).hexdigest().upper()
    assert sql("SELECT authentication_string FROM mysql.user WHERE User = 'u'") == [(expected,)]


def test_the_most_specific_host_wins(sql, connect, refusal):
    sql("CREATE USER u IDENTIFIED BY 'far', u@localhost IDENTIFIED BY 'near', v@'10.%', w@'127.0.0.0/255.0.0.0'")
    assert connect(user="u", password="near", database=None).sql("SELECT CURRENT_USER") == [("u@localhost",)]
    assert connect(user="w", database=None).sql("SELECT CURRENT_USER") == [("w@127.0.0.0/255.0.0.0",)]
    assert refusal(user="u", password="far") == refusal(user="v") == 1045


def test_a_locked_account(sql, connect, refusal):
    sql("CREATE USER u ACCOUNT LOCK")
    assert refusal(user="u") == 3118
    sql("ALTER USER u ACCOUNT UNLOCK")
    assert connect(user="u", database=None).sql("SELECT 1") == [(1,)]


def test_a_statement_changes_all_accounts_or_none(sql, failure):
    assert failure("CREATE USER a, root, b") == (1396, "Operation CREATE USER failed for 'root'@'%'")
    assert failure("DROP USER root, a, b@h") == (1396, "Operation DROP USER failed for 'a'@'%','b'@'h'")
    sql("CREATE USER IF NOT EXISTS a, root")
    assert sql("SHOW WARNINGS") == [("Note", 3163, "Authorization ID 'root'@'%' already exists.")]
    assert failure("GRANT SELECT ON *.* TO a, b") == (1410, "You are not allowed to create a user with GRANT")
    assert failure("RENAME USER a TO b, b TO root") == (1396, "Operation RENAME USER failed for 'b'@'%'")
    assert sql("SELECT User, Select_priv FROM mysql.user") == [("a", "N"), ("root", "Y")]


def test_show_grants(sql):
    sql("CREATE USER u")
    sql("GRANT ALL ON `te\\_%`.* TO u WITH GRANT OPTION")
    sql("GRANT INSERT, SELECT, CREATE VIEW ON * TO u")
    sql("REVOKE INSERT ON test.* FROM u")
    sql("RENAME USER u TO v@localhost")
    assert sql("SHOW GRANTS FOR v@localhost") == [
        ("GRANT USAGE ON *.* TO `v`@`localhost`",),
        ("GRANT ALL PRIVILEGES ON `te\\_%`.* TO `v`@`localhost` WITH GRANT OPTION",),
        ("GRANT SELECT, CREATE VIEW ON `test`.* TO `v`@`localhost`",),
    ]
    assert sql("SELECT Db, Insert_priv, Grant_priv FROM mysql.db") == [("te\\_%", "Y", "Y"), ("test", "N", "N")]
    sql("REVOKE ALL, GRANT OPTION FROM v@localhost")
    assert len(sql("SHOW GRANTS FOR v@localhost")) == 1


def test_denials(app):
    app.sql("INSERT INTO t VALUES (1)")
    assert app.failure("USE other") == (1044, "Access denied for user 'app'@'%' to database 'other'")
    assert app.failure("DELETE FROM t") == (1142, "DELETE command denied to user 'app'@'localhost' for table 't'")
    for statement, code in {
        "SELECT * FROM other.secret": 1142,
        "SELECT * FROM t WHERE n IN (SELECT n FROM other.secret)": 1142,
        "SET @n = (SELECT MAX(n) FROM other.secret)": 1142,
        "SELECT * FROM mysql.user": 1142,
        "SELECT * FROM other.nope": 1142,
        "DESCRIBE other.secret": 1142,
        "SHOW CREATE TABLE other.secret": 1142,
        "UPDATE t SET n = 2": 1142,
        "DROP TABLE t": 1142,
        "SHOW TABLES FROM other": 1044,
        "CREATE DATABASE mine": 1044,
        "LOCK TABLES t READ": 1044,
        "SHOW GRANTS FOR root": 1044,
        "SET PASSWORD FOR root = 'x'": 1044,
        "GRANT SELECT ON test.* TO app": 1044,
        "GRANT SELECT ON *.* TO app": 1045,
        "CREATE USER friend": 1227,
        "ALTER USER root IDENTIFIED BY 'x'": 1227,
        "SET GLOBAL max_connections = 1": 1227,
        "SHOW ENGINE INNODB STATUS": 1227,
    }.items():
        assert app.failure(statement)[0] == code, statement


def test_a_user_is_shown_only_what_is_theirs(app):
    assert app.sql("SHOW DATABASES") == [("information_schema",), ("performance_schema",), ("test",)]
    assert app.sql("SELECT * FROM information_schema.columns WHERE table_name = 'secret'") == []
    assert [row[1] for row in app.sql("SHOW PROCESSLIST")] == ["app"]
    assert app.sql("SELECT grantee, privilege_type FROM information_schema.user_privileges") == [("'app'@'%'", "USAGE")]


def test_a_database_grant_applies_at_once_and_a_global_one_at_login(app, sql, connect):
    query = "SELECT * FROM other.secret"
    sql("GRANT SELECT ON `oth%`.* TO app")
    assert app.sql(query) == []
    sql("REVOKE SELECT ON `oth%`.* FROM app")
    sql("GRANT SELECT ON *.* TO app")
    assert app.failure(query)[0] == 1142
    assert connect(user="app", password="pw").sql(query) == []


def test_a_user_passes_on_no_more_than_they_hold(app, sql):
    sql("CREATE USER friend")
    sql("GRANT SELECT ON `o_r`.* TO app WITH GRANT OPTION")
    app.sql("GRANT SELECT ON `o_r`.* TO friend")
    assert app.failure("GRANT DELETE ON `o_r`.* TO friend")[0] == 1044
    assert app.failure("GRANT SELECT ON `o%r`.* TO friend")[0] == 1044


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("GRANT SELECT ON test.t TO root", 1235),
        ("GRANT SELECT (n) ON test.t TO root", 1235),
        ("GRANT BACKUP_ADMIN ON *.* TO root", 1235),
        ("GRANT reader TO root", 1235),
        ("CREATE ROLE reader", 1235),
        ("CREATE USER u REQUIRE SSL", 1235),
        ("CREATE USER u PASSWORD EXPIRE", 1235),
        ("GRANT SUPER ON test.* TO root", 1221),
        ("GRANT ALL ON *.* TO root IDENTIFIED BY 'x'", 1064),
        ("REVOKE SELECT ON test.* FROM root", 1141),
        ("CREATE USER u IDENTIFIED WITH nope", 1524),
        ("CREATE USER u IDENTIFIED WITH mysql_native_password AS 'x'", 1827),
        (f"CREATE USER {'u' * 33}", 1470),
        ("SET PASSWORD FOR nobody = 'x'", 1133),
    ],
)
def test_errors(error_code, statement, code):
    assert error_code(statement) == code
