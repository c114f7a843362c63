"""Records on their way through a query.

A record is what must be put back in the frame to evaluate expressions for one row of a query: the row itself if
there is one table, and else a tuple of rows. Stages pass records, and take them in batches where they can.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, islice
from operator import itemgetter
from typing import TYPE_CHECKING, Any, TypeVar

from ...values.keys import sort_key
from ...values.types import Kind, Row, Value
from ..expressions.expr import CLIENT, Evaluator, Expr, Frame
from .metering import counted_key, may_be_large

if TYPE_CHECKING:
    from ...system.client import Client

T = TypeVar("T")
Record = Any
Records = Callable[[Frame], Iterable[Record]]
RowKey = Callable[[Row], Row]
Values = Callable[[Frame, Sequence[Record]], list[Value]]

_SAMPLE = 16
_SORTED_RUN = 4096
_BATCH_BYTES = 1 << 22
_FIRST_BATCH, _LARGEST_BATCH = 4, 1024


class Layout:
    """The slots that make up a record."""

    def __init__(self, slots: Sequence[int]) -> None:
        self.slots = tuple(slots)
        self.only = slots[0] if len(slots) == 1 else None
        self.save: Callable[[Frame], Record] = itemgetter(*slots)
        self.visit = _visitor(self.slots)

    def values(self, evaluate: Evaluator) -> Values:
        slot, visit = self.only, self.visit
        if slot is None:
            return lambda frame, records: [evaluate(frame) for _ in visit(frame, records)]
        return lambda frame, records: [evaluate(frame) for frame[slot] in records]

    def keys(self, expr: Expr) -> Values:
        """What sorting and grouping go by."""
        key, read = sort_key(expr.type), self.values(expr.evaluate)
        if expr.column and expr.column[0] == self.only:
            getter = itemgetter(expr.column[1])
            read = lambda frame, records: list(map(getter, records))  # noqa: E731
        if key is None:
            return read
        if expr.type.kind is Kind.STRING and may_be_large(expr.type):
            return lambda frame, records: [
                text if text is None else counted_key(frame[CLIENT], key, text) for text in read(frame, records)
            ]
        if not expr.nullable and expr.column:
            return lambda frame, records: list(map(key, read(frame, records)))
        return lambda frame, records: [value if value is None else key(value) for value in read(frame, records)]

    def filtered(self, records: Records, test: Evaluator) -> Records:
        visit, save = self.visit, self.save
        return lambda frame: (save(frame) for _ in visit(frame, records(frame)) if test(frame))

    def projection(self, exprs: Sequence[Expr]) -> Callable[[Frame, Iterable[Record]], Iterable[Row]]:
        positions = [expr.column[1] for expr in exprs if expr.column and expr.column[0] == self.only]
        if len(positions) == len(exprs):
            first = positions[0]
            contiguous = positions == list(range(first, first + len(positions)))
            getter = itemgetter(slice(first, first + len(positions))) if contiguous else itemgetter(*positions)
            return lambda frame, records: map(getter, records)
        make_row, visit = row_maker(exprs), self.visit
        return lambda frame, records: (make_row(frame) for _ in visit(frame, records))


# The two compiled functions below have only numbers in their source.
@lru_cache(maxsize=1024)
def _visitor(slots: tuple[int, ...]) -> Callable[[Frame, Iterable[Record]], Iterator[None]]:
    """A generator function that puts each record in the frame."""
    names: dict[str, Any] = {}
    targets = ", ".join(f"frame[{slot:d}]" for slot in slots)
    exec(f"def visit(frame, records):\n for {targets} in records: yield", names)
    visit: Callable[[Frame, Iterable[Record]], Iterator[None]] = names["visit"]
    return visit


def row_maker(exprs: Sequence[Expr]) -> Callable[[Frame], Row]:
    maker: Callable[[Frame], Row] = _row_maker(tuple(expr.column for expr in exprs))([e.evaluate for e in exprs])
    return maker


@lru_cache(maxsize=1024)
def _row_maker(columns: tuple[tuple[int, int] | None, ...]) -> Any:
    terms = [f"frame[{at[0]:d}][{at[1]:d}]" if at else f"each[{number}](frame)" for number, at in enumerate(columns)]
    return eval(f"lambda each: lambda frame: ({', '.join(terms)},)", {})


def size_of(item: object) -> int:
    """Roughly what keeping something costs, in bytes."""
    if isinstance(item, tuple):
        return 56 + sum(map(size_of, item))
    return 56 + len(item) if isinstance(item, str | bytes) else 16 + getattr(item, "footprint", 0)


def gather(client: Client, items: Iterable[T]) -> list[T]:
    """Make a list, within the statement's memory limit. Sizes are sampled, so that counting costs next to nothing."""
    if isinstance(items, list):
        return items
    source = iter(items)
    gathered = list(islice(source, _FIRST_BATCH))
    count = wanted = _FIRST_BATCH
    while len(gathered) == count:
        size = size_of(gathered[-1])
        client.hold(size * wanted)
        wanted = min(_BATCH_BYTES // size + 1, _LARGEST_BATCH)
        gathered += islice(source, wanted)
        count += wanted
    return gathered


def held(client: Client, rows: Iterable[Row], overhead: int) -> Iterator[Row]:
    """Pass on rows that are going to be kept, counting a sample of them."""
    for number, row in enumerate(rows):
        if number % _SAMPLE == _SAMPLE - 1:
            client.hold((size_of(row) + overhead) * _SAMPLE)
        yield row


def batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    source = iter(records)
    while batch := list(islice(source, _LARGEST_BATCH)):
        yield batch


def all_values(frame: Frame, read: Values, records: list[Record]) -> list[Value]:
    if len(records) <= _LARGEST_BATCH:
        return read(frame, records)
    values: list[Value] = []
    for batch in batches(records):
        values += read(frame, batch)
        frame[CLIENT].hold(size_of(values[-1]) * len(batch))
        frame[CLIENT].tick(len(batch))
    return values


def sort(frame: Frame, records: list[Record], keys: Sequence[tuple[Values, bool]]) -> list[Record]:
    """By the last key first, since each pass is stable. NULL is set aside, so that comparisons stay in C."""
    passes = [(all_values(frame, read, records), descending) for read, descending in reversed(keys)]
    if len(passes) == 1 and None not in passes[0][0]:
        # `sorted` asks for the keys in order. Sorting positions would cost two more cache misses a row.
        return sorted(records, key=partial(next, iter(passes[0][0])), reverse=passes[0][1])
    order = list(range(len(records)))
    for values, descending in passes:
        nulls = [at for at in order if values[at] is None] if None in values else []
        if nulls:
            order = [at for at in order if values[at] is not None]
        order.sort(key=values.__getitem__, reverse=descending)
        order = order + nulls if descending else nulls + order
    return list(map(records.__getitem__, order))


def first_in_order(
    frame: Frame, records: Iterable[Record], keys: Sequence[tuple[Values, bool]], count: int
) -> list[Record]:
    """The first records of a sort. It reads them all, but keeps only a run of them at a time."""
    client, source, run = frame[CLIENT], iter(records), max(4 * count, _SORTED_RUN)
    best: list[Record] = []
    while more := list(islice(source, run)):
        held = client.memory_held
        best = sort(frame, gather(client, chain(best, more)), keys)[:count]
        client.memory_held = held
    return best


def row_key(types: Sequence[Any]) -> RowKey | None:
    """What DISTINCT and the set operations compare rows by; None if by themselves."""
    keys = [sort_key(of_type) for of_type in types]
    if not any(keys):
        return None
    if len(keys) == 1 and (only := keys[0]):
        return lambda row: row if row[0] is None else (only(row[0]),)
    return lambda row: tuple([v if key is None or v is None else key(v) for key, v in zip(keys, row, strict=True)])


def distinct(client: Client, rows: Iterable[Row], key: RowKey | None) -> Iterator[Row]:
    seen: set[Row] = set()
    for row in rows:
        identity = key(row) if key else row
        if identity not in seen:
            seen.add(identity)
            if not len(seen) % _LARGEST_BATCH:
                client.hold(size_of(identity) * _LARGEST_BATCH)
            yield row
