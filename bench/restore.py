"""What a restore costs after a small test, against loading the database again."""

from __future__ import annotations

from functools import partial
from statistics import median

from . import servers
from .workloads import load_dump, seconds_of

_TEST = [
    statement
    for n in range(1, 11)
    for statement in (
        f"INSERT INTO orders (customer, total, placed) VALUES ({n}, 1, NOW())",
        f"UPDATE orders SET customer = customer + 1 WHERE id = {n * 97}",
        f"DELETE FROM orders WHERE id = {n * 991}",
    )
]


def against_loading(rounds: int) -> None:
    with servers.nextkey() as server:
        loading = median(1 / load_dump(server) for _ in range(rounds))
        with server.connect() as connection, connection.cursor() as cursor:
            cursor.execute("CALL nextkey.snapshot('loaded')")

            def test_and_restore() -> float:
                for statement in _TEST:
                    cursor.execute(statement)
                return seconds_of(partial(cursor.execute, "CALL nextkey.restore('loaded')"))

            restoring = median(test_and_restore() for _ in range(10 * rounds))
    print(
        f"100,000 rows load in {loading:.2f} s; a restore after {len(_TEST)} writes takes {restoring * 1000:.2f} ms, "
        f"or {restoring / loading:.3%} of that"
    )
