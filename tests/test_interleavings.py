"""Rare meetings of statements, each the smallest script that shows one."""


def test_a_writer_that_backs_off_from_lock_tables_waits_its_turn(sql, connect, blocked):
    sql("CREATE TABLE parent (id INT PRIMARY KEY)")
    sql("CREATE TABLE child (p INT, FOREIGN KEY (p) REFERENCES parent (id) ON DELETE CASCADE)")
    sql("INSERT INTO parent VALUES (1)")
    holder, locker = connect(autocommit=False), connect()
    holder.sql("SELECT * FROM parent FOR UPDATE")
    locking = blocked(locker, "LOCK TABLES child WRITE")
    deleting = blocked(connect(), "DELETE FROM parent")
    holder.commit()
    locking.result()
    assert sql("SELECT * FROM parent") == [(1,)]
    locker.sql("UNLOCK TABLES")
    deleting.result()
    assert sql("SELECT * FROM parent") == []


def test_a_change_of_case_has_no_implicit_lock_on_an_entry_that_it_waits_for(sql, connect, blocked):
    sql("CREATE TABLE t (id INT PRIMARY KEY, u CHAR UNIQUE)")
    sql("INSERT INTO t VALUES (1, 'a')")
    reader = connect(autocommit=False)
    read = "SELECT u FROM t WHERE u >= 'a' FOR SHARE"
    reader.sql(read)
    updating = blocked(connect(), "UPDATE t SET u = 'A' WHERE id = 1")
    assert reader.sql(read) == [("a",)]
    entry = "INDEX_NAME = 'u' AND LOCK_DATA LIKE '%, 1'"
    locks = sql(f"SELECT LOCK_MODE, LOCK_STATUS FROM performance_schema.data_locks WHERE {entry}")
    assert locks == [("S", "GRANTED"), ("X,REC_NOT_GAP", "WAITING")]
    reader.commit()
    updating.result()
    assert sql(read) == [("A",)]


def test_an_undone_change_of_case_does_not_lock_an_entry_that_it_never_reached(sql, connect, blocked):
    sql("CREATE TABLE t (id CHAR PRIMARY KEY, k INT, KEY (k))")
    sql("INSERT INTO t VALUES ('a', 1)")
    reader, writer = connect(autocommit=False), connect(autocommit=False)
    reader.sql("SELECT k FROM t WHERE k = 1 FOR SHARE")
    updating = blocked(writer, "UPDATE t SET id = 'A' WHERE id = 'a'")
    sql(f"KILL QUERY {writer.thread_id()}")
    assert updating.exception().args[0] == 1317
    owners = sql("SELECT DISTINCT THREAD_ID FROM performance_schema.data_locks WHERE INDEX_NAME = 'k'")
    assert owners == [(reader.thread_id(),)]
    assert writer.sql("SELECT id FROM t WHERE k = 1") == [("a",)]


def test_purge_catches_up_when_it_is_turned_on_again(sql):
    sql("CREATE TABLE t AS SELECT 1 AS id")
    sql("SET GLOBAL nextkey_purge = OFF")
    sql("DELETE FROM t")
    assert sql("SELECT DELETE_MARK FROM nextkey.row_versions") == [(1,), (0,)]
    sql("SET GLOBAL nextkey_purge = ON")
    assert sql("SELECT DELETE_MARK FROM nextkey.row_versions") == []
