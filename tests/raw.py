"""A client that sends whatever bytes a test wants, for what no driver would send."""

import socket
import struct

from pymysql.constants import CLIENT, COMMAND

FULL = 0xFFFFFF
BASIC = CLIENT.LONG_PASSWORD | CLIENT.PROTOCOL_41 | CLIENT.SECURE_CONNECTION | CLIENT.PLUGIN_AUTH


def packet(payload, sequence=0):
    return struct.pack("<I", len(payload) | sequence << 24) + payload


def query(sql):
    return bytes([COMMAND.COM_QUERY]) + sql.encode()


def response(user=b"root", flags=0, collation=255, scramble=b"", plugin=b"caching_sha2_password"):
    start = struct.pack("<IIB23x", BASIC | CLIENT.CONNECT_WITH_DB | flags, FULL, collation)
    return start + user + b"\0" + bytes([len(scramble)]) + scramble + b"test\0" + plugin + b"\0"


def code(payload):
    """An error packet's code, or None for any other."""
    return int.from_bytes(payload[1:3], "little") if payload[0] == 0xFF else None


def status(eof):
    return int.from_bytes(eof[3:5], "little")


class Raw:
    def __init__(self, server):
        self.socket = socket.create_connection((server.host, server.port), timeout=30)
        self.input = self.socket.makefile("rb")
        self.greeting = self.read()

    @property
    def id(self):
        return struct.unpack_from("<I", self.greeting, self.greeting.index(b"\0") + 1)[0]

    def close(self):
        self.input.close()
        self.socket.close()

    def read(self):
        """The next payload, or None when the server has closed the connection."""
        try:
            header = self.input.read(4)
        except ConnectionResetError:
            return None
        return self.input.read(int.from_bytes(header[:3], "little")) if header else None

    def send(self, payload, sequence=0):
        self.socket.sendall(packet(payload, sequence))

    def ask(self, payload, sequence=0):
        self.send(payload, sequence)
        return self.read()

    def login(self, **options):
        assert self.ask(response(**options), 1)[0] == 0
        return self

    def until_eof(self):
        """The payloads before the next EOF or error packet, and that packet."""
        payloads = []
        while (payload := self.read())[0] < 0xFE:
            payloads.append(payload)
        return payloads, payload

    def rows(self):
        """The rows of a result set whose column count has been read."""
        self.until_eof()
        return self.until_eof()[0]

    def prepare(self, sql):
        answer = self.ask(bytes([COMMAND.COM_STMT_PREPARE]) + sql.encode())
        assert code(answer) is None, answer
        id, columns, parameters = struct.unpack_from("<xIHH", answer)
        for count in filter(None, (parameters, columns)):
            assert len(self.until_eof()[0]) == count
        return id

    def execute(self, id, arguments=b"", cursor=False):
        return self.ask(struct.pack("<BIBI", COMMAND.COM_STMT_EXECUTE, id, cursor, 1) + arguments)

    def last_words(self):
        """The code of the error with which the server closes the connection."""
        error = code(self.read())
        assert self.read() is None
        return error
