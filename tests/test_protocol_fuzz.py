"""Valid packets, damaged at random. None may hang the server, or be taken for a bug of ours."""

import contextlib
import os
import random
import socket
import struct

from pymysql.constants import CLIENT
from raw import packet, query, response

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
TYPES = bytes([8, 0, 5, 0, 246, 0, 254, 0, 12, 0, 11, 0, 252, 0])
VALUES = bytes(8) + struct.pack("<d", 1.5) + b"\x041.25\2ab\7\xe8\7\2\x1d\1\2\3\x08\1\1\0\0\0\1\2\3\1\xff"
EXECUTE = b"\x17\1\0\0\0\1\1\0\0\0\0\1" + TYPES + VALUES
PAYLOADS = [
    response(flags=CLIENT.MULTI_STATEMENTS | CLIENT.IGNORE_SPACE, collation=8),
    b"\x16SELECT ?, ?, ?, ?, ?, ?, ?",
    b"\x18\1\0\0\0\3\0long",
    EXECUTE,
    b"\x1c\1\0\0\0\5\0\0\0",
    EXECUTE,
    b"\x1a\1\0\0\0",
    query("SELECT 'é', _binary 'é'; DO 1"),
    b"\2test",
    b"\4t\0%",
    b"\x1b\1\0",
    b"\x19\1\0\0\0",
    b"\x1f",
    b"\x11root\0\0test\0\xff\0caching_sha2_password\0",
]


def damage(data, generator):
    start = generator.randrange(len(data))
    noise = generator.choice([b"", b"\0", b"\xff", b"\xfe", generator.randbytes(generator.randint(1, 4))])
    return data[:start] + noise + data[start + generator.choice([0, len(noise), len(noise), 1, len(data)]) :]


def test_damaged_packets_meet_no_bug(raw, sql, caplog):
    sql("CREATE TABLE t (a INT)")
    generator = random.Random(1)
    for _ in range(ROUNDS):
        payloads = [damage(each, generator) if generator.random() < 0.2 else each for each in PAYLOADS]
        stream = b"".join(packet(payload, int(index == 0)) for index, payload in enumerate(payloads))
        with contextlib.closing(raw()) as client, contextlib.suppress(ConnectionError):
            client.socket.sendall(damage(stream, generator) if generator.random() < 0.2 else stream)
            client.socket.shutdown(socket.SHUT_WR)
            client.input.read()
        assert not caplog.records, payloads
    assert sql("SELECT COUNT(*) FROM t") == [(0,)]
