"""A compiled expression: a type and a closure.

Every closure takes the *frame* of the running statement, a list. Its first two slots hold the client and the
parameters; the others hold the current row of each table, and whatever else one run must remember. Plans are
shared between clients and may be suspended half way, so a closure keeps no state of a run.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...values.types import SqlType, Value

CLIENT, PARAMETERS = 0, 1

Frame = list[Any]
Evaluator = Callable[[Frame], Value]

NO_SLOTS: frozenset[int] = frozenset()


@dataclass(slots=True, eq=False)
class Expr:
    type: SqlType
    evaluate: Evaluator
    nullable: bool = True
    # The binder fills in the rest.
    slots: frozenset[int] = NO_SLOTS  # The rows that it reads.
    volatile: bool = False  # It may give another value, or has an effect, each time.
    column: tuple[int, int] | None = None  # It is exactly frame[slot][position].
    name: str | None = None  # Of the column that it reads, for messages.
    parameter: int | None = None  # It is exactly frame[PARAMETERS][index].
    # Set if it is made of literals alone. Calling it ties the plan to those literals, so call it only where the
    # value decides a type; for speed, test `fixed` and keep the value in a frame slot.
    peek: Callable[[], Value] | None = None

    @property
    def fixed(self) -> bool:
        """Whether it has one value throughout a run of the statement."""
        return not self.slots and not self.volatile
