"""mysqld's options, from its option files and then its command line, as a server's settings."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ...engine.errors import SqlError
from ...engine.system.variables_catalog import VARIABLES, Effect
from ...engine.values.zones import canonical_name
from ..options import Option, split_options, variable_for
from ..settings import DEFAULT_VERSION, Settings, StartError
from . import layout
from .log import warn
from .option_files import read_option_file

# Options that are settings rather than variables.
_SETTINGS = ("bind_address", "datadir", "init_file", "port", "server_version", "socket", "ssl_cert", "ssl_key")
_FILE_CHOICES = ("no_defaults", "defaults_file", "defaults_extra_file")

# Options for parts of mysqld that are not here, beyond the variables that the engine knows to have no effect.
_TUNING = re.compile(
    r"""(?:skip_|disable_|enable_)?(?:
        (?:innodb|performance_schema|myisam|key_cache|temptable|thread|table_open_cache|host_cache|mysqlx
          |log|general_log|slow|binlog|max_binlog|relay_log|max_relay_log|sync|gtid
          |master|slave|replica|replicate|report|tls|ssl)(?:_\w+)?
        |authentication_policy|auto_generate_certs|character_set_client_handshake|console|core_file
        |default_password_lifetime|enforce_gtid_consistency|expire_logs_days|external_locking|flush|flush_time
        |large_pages|lc_messages_dir|memlock|mysql_native_password|name_resolve|query_alloc_block_size
        |query_prealloc_size|schema_definition_cache|secure_file_priv|symbolic_links|user
    )""",
    re.VERBOSE,
)
_DISPENSABLE = ("enforce_gtid_consistency", "general_log", "gtid_mode", "secure_file_priv")


def read_configuration(arguments: Sequence[str]) -> Settings:
    """`data_dir` is set whether or not it is a volume."""
    given: dict[str, str] = {}
    variables: dict[str, str | int] = {}
    ignored: dict[str, None] = {}
    for option in _all_options(arguments):
        variable = variable_for(option)
        if option.name in _SETTINGS:
            given[option.name] = option.value
        elif variable and _matters(variable[0]):
            variables[variable[0]] = variable[1]
        elif variable or option.is_loose or _TUNING.fullmatch(option.name):
            ignored[option.spelling] = None
        else:
            raise StartError(f"unknown or unsupported option {option.spelling}")
    if ignored:
        warn(f"these options have no effect here and are ignored: {' '.join(ignored)}")
    if "time_zone" not in variables and (zone := _container_zone()):
        variables["time_zone"] = zone
    return _settings(given, variables)


def _all_options(arguments: Sequence[str]) -> list[Option]:
    options = list(split_options(arguments))
    choices = {option.name: Path(option.value) for option in options if option.name in _FILE_CHOICES}
    files = [path for path in layout.OPTION_FILES if path.exists()]
    if "defaults_extra_file" in choices:
        files.append(choices["defaults_extra_file"])
    if "defaults_file" in choices:
        files = [choices["defaults_file"]]
    stored = [] if "no_defaults" in choices else [option for path in files for option in read_option_file(path)]
    return [*split_options(stored), *(option for option in options if option.name not in _FILE_CHOICES)]


def _matters(name: str) -> bool:
    """Whether ignoring a variable could change a result. The engine then applies it, or refuses it by name."""
    return VARIABLES[name].effect is not Effect.NONE and name not in _DISPENSABLE


def _container_zone() -> str | None:
    """The engine's SYSTEM zone is always UTC, so TZ becomes the default zone instead."""
    name = os.environ.get("TZ", "").removeprefix(":")
    if name in ("", "UTC", "Etc/UTC"):
        return None
    try:
        return canonical_name(name)
    except SqlError:
        warn(f"TZ is ignored: {name!r} is not the name of a time zone")
        return None


def _settings(given: dict[str, str], variables: dict[str, str | int]) -> Settings:
    port = given.get("port", os.environ.get("MYSQL_TCP_PORT") or layout.PORT)
    if not re.fullmatch(r"[0-9]{1,5}", port):
        raise StartError(f"{port!r} is not a port: expected 0 to 65535")
    host = given.get("bind_address", layout.HOST)
    return Settings(
        host="" if host in ("*", "::") else host,
        port=int(port),
        socket=os.path.abspath(given.get("socket") or layout.SOCKET),
        data_dir=given.get("datadir") or str(layout.DATA),
        allow_empty_password=True,  # The first start settles root's password, before anyone can connect.
        server_version=given.get("server_version", DEFAULT_VERSION),
        ssl_cert=given.get("ssl_cert"),
        ssl_key=given.get("ssl_key"),
        init=[given["init_file"]] if given.get("init_file") else [],
        variables=variables,
    )
