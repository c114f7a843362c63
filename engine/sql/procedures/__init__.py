"""The controls, as `CALL nextkey.…`. The procedures' names, arguments and result columns are public."""

from . import snapshots, time, traps, waiting
from .calls import call_procedure

__all__ = ["call_procedure", "snapshots", "time", "traps", "waiting"]
