"""Statements that MySQL has and we do not model. They are known by their first words, and refused by name."""

from __future__ import annotations

from ...errors import unsupported
from .reader import Reader

_PROGRAMS = ("PROCEDURE", "FUNCTION", "TRIGGER", "EVENT")
_OBJECTS = "SERVER, TABLESPACE, UNDO TABLESPACE, LOGFILE GROUP, RESOURCE GROUP"
_REPLICATION = "REPLICA, SLAVE, GROUP_REPLICATION"
# First word -> what may follow it. With nothing listed, the first word is enough.
_SEQUELS = {
    "ALTER": f"{_OBJECTS}, INSTANCE",
    "BINLOG": "",
    "CACHE": "INDEX",
    "CHANGE": "MASTER, REPLICATION",
    "CLONE": "LOCAL, INSTANCE",
    "CREATE": f"{_OBJECTS}, AGGREGATE FUNCTION, SPATIAL REFERENCE SYSTEM, OR REPLACE SPATIAL REFERENCE SYSTEM",
    "DROP": f"{_OBJECTS}, SPATIAL REFERENCE SYSTEM",
    "GET": "DIAGNOSTICS, CURRENT DIAGNOSTICS, STACKED DIAGNOSTICS",
    "HANDLER": "",
    "HELP": "",
    "IMPORT": "TABLE",
    "INSTALL": "PLUGIN, COMPONENT",
    "LOAD": "DATA, XML, INDEX",
    "LOCK": "INSTANCE",
    "PURGE": "BINARY LOGS, MASTER LOGS",
    "RESET": "MASTER, REPLICA, SLAVE, PERSIST",
    "RESIGNAL": "",
    "RESTART": "",
    "SHUTDOWN": "",
    "SIGNAL": "",
    "START": _REPLICATION,
    "STOP": _REPLICATION,
    "UNINSTALL": "PLUGIN, COMPONENT",
    "UNLOCK": "INSTANCE",
    "XA": "START, BEGIN, END, PREPARE, COMMIT, ROLLBACK, RECOVER",
}
_LONGEST_DEFINER = 6  # DEFINER = user @ host, or DEFINER = CURRENT_USER ( ), and the word after it.


def refuse_unmodelled(reader: Reader) -> None:
    first = reader.word
    if first not in _SEQUELS:
        return
    for sequel in _SEQUELS[first].split(", "):
        if reader.at(first, *sequel.split()):
            raise unsupported(f"{first} {sequel}".strip())
    if first in ("CREATE", "ALTER", "DROP") and (program := _stored_program(reader)):
        raise unsupported(f"{first} {program}")


def _stored_program(reader: Reader) -> str | None:
    if reader.word == "DROP" and reader.peek(2) == "IF":  # None exists, so that succeeds.
        return None
    reach = _LONGEST_DEFINER if reader.peek() == "DEFINER" else 1
    for word in map(reader.peek, range(reach if reach == 1 else 4, reach + 1)):
        if word in _PROGRAMS:
            return word
        if word in ("VIEW", "SQL"):
            break
    return None
