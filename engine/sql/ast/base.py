"""The base of all syntax nodes, and the walk over them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


class Node:
    __slots__: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(repr(getattr(self, name)) for name in self.__slots__)})"

    def children(self) -> Iterator[Node]:
        for name in self.__slots__:
            yield from _nodes_in(getattr(self, name))

    def walk(self) -> Iterator[Node]:
        """This node and all below it, subqueries too, in the order of the text."""
        stack = [self]
        while stack:
            found = stack.pop()
            yield found
            stack.extend(reversed(list(found.children())))


def _nodes_in(value: Any) -> Iterator[Node]:
    if isinstance(value, Node):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            if isinstance(item, Node):
                yield item
            else:
                yield from _nodes_in(item)


@dataclass_transform(eq_default=False)
def node(cls: type[T]) -> type[T]:
    """Make a node class. Only `__init__` is generated, which keeps start-up short."""
    cls.__doc__ = cls.__doc__ or cls.__name__
    return dataclass(slots=True, eq=False, repr=False)(cls)


class Expression(Node):
    __slots__ = ()


class Statement(Node):
    __slots__ = ()


@node
class TableName(Node):
    name: str
    database: str | None = None
