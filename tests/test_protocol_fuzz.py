"""Valid packets, damaged at random. None may hang the server, or be taken for a bug of ours."""

import contextlib
import socket
import struct

from fuzzing import fuzz
from hypothesis import strategies as st
from pymysql.constants import CLIENT
from raw import Raw, packet, query, response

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


NOISE = st.sampled_from([b"", b"\0", b"\xfb", b"\xfc", b"\xfe", b"\xff", b"\xff" * 9]) | st.binary(max_size=4)
DAMAGE = st.tuples(st.integers(0, 600), st.sampled_from([None, None, 0, 1, 1000]), NOISE)
PLACE = st.integers(0, len(PAYLOADS) - 1)
ANY_COMMAND = st.builds(lambda code, rest: bytes([code]) + rest, st.integers(0, 32), st.binary(max_size=16))


def damaged(data, start, removed, noise):
    start %= len(data) or 1
    return data[:start] + noise + data[start + (len(noise) if removed is None else removed) :]


def test_damaged_packets_meet_no_bug(server, sql, caplog):
    sql("CREATE TABLE t (a INT)")
    played = []

    def play(to_payloads, extra, to_stream):
        payloads = list(PAYLOADS)
        for at, damage in to_payloads:
            payloads[at] = damaged(payloads[at], *damage)
        for at, payload in extra:
            payloads.insert(at + 1, payload)
        stream = b"".join(packet(payload, int(index == 0)) for index, payload in enumerate(payloads))
        with contextlib.closing(Raw(server)) as client, contextlib.suppress(ConnectionError):
            client.socket.sendall(damaged(stream, *to_stream) if to_stream else stream)
            client.socket.shutdown(socket.SHUT_WR)
            client.input.read()
        assert not caplog.records, payloads
        played.append(None)

    extra = st.lists(st.tuples(PLACE, st.sampled_from(PAYLOADS) | ANY_COMMAND), max_size=3)
    fuzz(play, st.lists(st.tuples(PLACE, DAMAGE), min_size=1, max_size=6), extra, st.none() | DAMAGE, rounds=200)
    print(len(played), "connections")
    assert sql("SELECT COUNT(*) FROM t") == [(0,)]
