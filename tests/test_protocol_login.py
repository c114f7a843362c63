"""Logging in, TLS, and the limits on connections."""

import datetime
import ipaddress
import socket
import ssl
import struct

import mysql.connector
import pymysql
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from nextkey.server import Server, StartError
from pymysql.constants import CLIENT
from raw import BASIC, FULL, code, packet, query, response

ENDLESS = (
    "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 500) SELECT REPEAT('x', 99999) FROM r"
)


@pytest.fixture
def guarded():
    with Server(root_password="secret") as server:
        yield server


def refusal(connect, server, **options):
    with pytest.raises(pymysql.MySQLError) as caught:
        connect(server, **options)
    return caught.value.args


@pytest.mark.parametrize("greeted", ["caching_sha2_password", "mysql_native_password"])
@pytest.mark.parametrize("preferred", ["caching_sha2_password", "mysql_native_password"])
@pytest.mark.parametrize("password", ["", "secret"])
def test_any_pair_of_plugins_agrees(greeted, preferred, password):
    with Server(root_password=password, variables={"default_authentication_plugin": greeted}) as server:
        options = {**server.connect_args, "auth_plugin": preferred}
        with mysql.connector.connect(**options) as connection:
            assert connection.database == "test"
        with pytest.raises(mysql.connector.Error, match="1045"):
            mysql.connector.connect(**{**options, "password": "wrong"})


@pytest.mark.parametrize(
    ("user", "password", "used"), [("root", "x", "YES"), ("root", "", "NO"), ("é", "secret", "YES")]
)
def test_a_wrong_login_is_denied(connect, guarded, user, password, used):
    message = f"Access denied for user '{user}'@'localhost' (using password: {used})"
    assert refusal(connect, guarded, user=user, password=password) == (1045, message)


def test_a_denied_client_gets_no_command_run(raw, connect, guarded):
    client = raw(guarded)
    client.socket.sendall(packet(response(), 1) + packet(query("DROP DATABASE test")))
    assert client.last_words() == 1045
    assert connect(guarded).sql("SELECT DATABASE()") == [("test",)]


def test_a_client_of_another_plugin_is_switched_to_the_accounts(raw):
    client = raw()
    assert client.ask(response(plugin=b"sha256_password"), 1).startswith(b"\xfecaching_sha2_password\0")
    assert client.ask(b"", 3)[0] == 0


def test_an_unknown_database_fails_the_login(connect, server):
    assert refusal(connect, server, database="nowhere") == (1049, "Unknown database 'nowhere'")


def test_change_user_starts_a_new_session_with_the_same_id(connect, guarded):
    root = connect(guarded)
    for statement in ("CREATE USER app IDENTIFIED BY 'word'", "GRANT ALL ON test.* TO app", "CREATE TABLE t (a INT)"):
        root.sql(statement)
    with mysql.connector.connect(**guarded.connect_args) as connection:
        id = connection.connection_id
        connection.cmd_query("INSERT INTO t VALUES (@a := 1)")
        connection.cmd_change_user("app", "word", "test")
        cursor = connection.cursor()
        cursor.execute("SELECT CURRENT_USER(), CONNECTION_ID(), @a, COUNT(*) FROM t")
        assert cursor.fetchall() == [("app@%", id, None, 0)]


def test_a_denied_change_of_user_closes_the_connection(raw):
    client = raw().login()
    assert client.ask(b"\x11nobody\0\0test\0\xff\0caching_sha2_password\0")[0] == 0xFE
    client.send(b"", 2)
    assert client.last_words() == 1045


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (packet(b"", 1), 1043),
        (packet(response()[:32], 1), 1043),
        (packet(response()[:35], 1), 1043),
        (packet(response()[:37] + b"\xff", 1), 1043),
        (packet(bytes(40), 1), 1251),
        (packet(response(collation=51), 1), 1235),
        (packet(response(), 0), 1156),
        (b"GET / HTTP/1.1\r\n\r\n", 1156),
        (struct.pack("<I", 1 << 20 | 1 << 24), 1153),
        (struct.pack("<I", FULL | 1 << 24) + bytes(1 << 18), 1153),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_handshake_is_refused(raw, sql, data, error):
    client = raw()
    client.socket.sendall(data)
    assert client.last_words() == error
    assert sql("SELECT 1") == [(1,)]


@pytest.fixture
def quick_aging(monkeypatch):
    """Makes the time that connections are allowed pass a hundred times as fast."""
    from nextkey.protocol.connection import Connection

    age = Connection.age
    monkeypatch.setattr(Connection, "age", lambda self, seconds: age(self, seconds * 100))


def test_a_client_that_never_logs_in_is_dropped(raw, quick_aging):
    assert raw().last_words() == 1043


def test_an_idle_client_is_dropped_and_a_waiting_one_is_not(raw, connect, db, blocked, quick_aging):
    db.sql("SELECT GET_LOCK('a', 0)")
    patient = connect(init_command="SET wait_timeout = 30")
    waiting = blocked(patient, "SELECT GET_LOCK('a', 1000)")
    idle = raw().login()
    idle.ask(query("SET wait_timeout = 60"))
    assert idle.last_words() == 4031
    db.close()
    assert waiting.result() == [(1,)]


def test_a_client_that_stops_inside_a_packet_is_dropped(raw, quick_aging):
    client = raw().login()
    client.socket.sendall(packet(query("SELECT 1"))[:7])
    assert client.last_words() == 1159


@pytest.mark.parametrize("size", [2000, 2 * FULL + 5])
def test_max_allowed_packet(connect, sql, size):
    sql("SET GLOBAL max_allowed_packet = 1024")
    small = connect()
    assert small.sql(f"DO '{'x' * 1000}'") == []
    assert small.failure(f"DO '{'x' * size}'") == (1153, "Got a packet bigger than 'max_allowed_packet' bytes")


def test_max_connections_keeps_a_place_for_an_administrator(connect, raw, eventually):
    with Server(variables={"max_connections": 1}) as server:
        first = connect(server)
        first.sql("CREATE USER app")
        assert refusal(connect, server, user="app", database=None) == (1040, "Too many connections")
        second = connect(server)
        assert code(raw(server).greeting) == 1040
        second.close()
        eventually(lambda: len(first.sql("SHOW PROCESSLIST")) == 1)
        assert connect(server).sql("SELECT 1") == [(1,)]


@pytest.fixture
def stalled(raw, server, eventually):
    """A client that has asked for 50 MB and reads none of it."""
    client = raw().login()
    client.send(query(ENDLESS))
    eventually(lambda: client.id in server._waiting())
    return client


def test_a_client_that_stops_reading_holds_up_no_one_and_misses_nothing(stalled, sql):
    assert sql("SELECT 1") == [(1,)]
    assert (stalled.read(), len(stalled.rows())) == (b"\1", 500)


def test_a_result_that_is_not_being_read_can_be_interrupted(stalled, sql):
    sql(f"KILL QUERY {stalled.id}")
    stalled.until_eof()
    rows, ending = stalled.until_eof()
    assert len(rows) < 500 and code(ending) == 1317
    assert stalled.ask(query("DO 1"))[0] == 0


def test_a_client_that_stops_reading_can_be_killed(stalled, sql, eventually):
    sql(f"KILL {stalled.id}")
    assert eventually(lambda: stalled.id not in [row[0] for row in sql("SHOW PROCESSLIST")])


def test_a_client_that_stops_reading_is_dropped(stalled, sql, eventually, quick_aging):
    assert eventually(lambda: stalled.id not in [row[0] for row in sql("SHOW PROCESSLIST")])


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    start, end = datetime.datetime(2020, 1, 1), datetime.datetime(2120, 1, 1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, start, end).add_extension(address, False)
    folder, pem = tmp_path_factory.mktemp("tls"), serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return {"ssl_cert": folder / "cert.pem", "ssl_key": folder / "key.pem"}


@pytest.fixture
def secure(certificate):
    with Server(**certificate, root_password="secret", variables={"require_secure_transport": "ON"}) as server:
        yield server


def test_tls_carries_large_packets_both_ways(connect, secure, certificate):
    context = ssl.create_default_context(cafile=certificate["ssl_cert"])
    for _ in range(20):
        db = connect(secure, ssl=context, ssl_disabled=False)
    assert db.sql("SELECT %s AS a", ["é" * 10**6]) == [("é" * 10**6,)]
    assert db.sql("SHOW STATUS LIKE 'Ssl_cipher'") == [("Ssl_cipher", db._sock.cipher()[0])]


def test_a_hello_in_the_same_segment_as_the_request_is_not_lost(raw, secure, certificate):
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    layer = ssl.create_default_context(cafile=certificate["ssl_cert"]).wrap_bio(incoming, outgoing, False, "127.0.0.1")
    with pytest.raises(ssl.SSLWantReadError):
        layer.do_handshake()
    client = raw(secure)
    client.socket.sendall(packet(struct.pack("<IIB23x", BASIC | CLIENT.SSL, FULL, 255), 1) + outgoing.read())
    assert client.input.read(2) == b"\x16\x03"  # A record of the TLS handshake.


def test_garbage_in_place_of_tls_ends_only_that_connection(raw, connect, secure):
    client = raw(secure)
    client.socket.sendall(packet(response(flags=CLIENT.SSL)[:32], 1) + b"this is not a hello")
    assert b"root" not in client.input.read()
    assert connect(secure, ssl_disabled=False).sql("SELECT 1") == [(1,)]


def test_require_secure_transport_refuses_plain_tcp(connect, secure):
    assert refusal(connect, secure)[0] == 3159


@pytest.mark.skipif(not hasattr(socket, "AF_UNIX"), reason="needs Unix sockets")
def test_a_unix_socket_counts_as_secure(connect, tmp_path):
    with Server(socket=tmp_path / "s", variables={"require_secure_transport": 1}) as server:
        assert connect(server, unix_socket=str(tmp_path / "s")).sql("SELECT USER()") == [("root@localhost",)]
    assert not list(tmp_path.iterdir())


def test_a_bad_certificate_stops_the_start(certificate):
    with pytest.raises(StartError, match="expected a PEM certificate and its unencrypted key"):
        Server(ssl_cert=certificate["ssl_cert"]).start()
    with pytest.raises(StartError, match=r"cannot read nowhere\.pem: No such file"):
        Server(ssl_cert="nowhere.pem").start()
