"""What reads should return, with no versions and no views: a snapshot is a copy of the committed rows."""

from collections import Counter

from .invariants import stores
from .workload import COLUMNS, number


class Model:
    def __init__(self, engine):
        self.engine = engine
        self.committed = {name: {} for name in COLUMNS}  # Replaced at each commit, never changed.
        self.faults = []  # Found inside a commit, where raising would only fail that commit.
        self.protected = {}  # For each transaction, its reads whose gap locks keep their answers from changing.
        self.overtaken = set()  # Transactions with a unique lookup that a row has slipped past.
        engine.transactions.commit_listeners.append(self.commit)

    def commit(self, trx):
        rows = {name: dict(table) for name, table in self.committed.items()}
        for table, key, version in trx.undo:
            replaced = version.older.row if version.older and not version.older.deleted else None
            if rows[table.definition.name].get(key) != replaced:
                self.faults.append(f"row {key} was written over something other than its last committed value")
            apply(rows[table.definition.name], key, version)
        self.check_no_phantoms(trx, rows)
        self.committed = rows
        self.overtaken.update(wait.trx for wait in self.engine.locks.waits if is_overtaken(wait))

    def check_no_phantoms(self, writer, after):
        self.protected = {trx: reads for trx, reads in self.protected.items() if trx.owner.trx is trx}
        for trx, reads in self.protected.items():
            for read in reads if trx is not writer else ():
                old, new = (read.answer(self.rows(read.table, state, [trx])) for state in (self.committed, after))
                if Counter(old) != Counter(new):
                    self.faults.append(f"a commit changed {old}, which was read under locks, to {new}")

    def rows(self, table, state, writers):
        """A state's rows, with these transactions' writes laid over them."""
        rows = dict(state[table])
        for written, key, version in (record for trx in writers if trx for record in trx.undo):
            if written.definition.name == table:
                apply(rows, key, version)
        return rows.values()

    def check_read(self, read, found, trx, level, snapshot):
        """`snapshot` is None for a read that locks."""
        state, writers = snapshot or self.committed, [trx]
        partial = snapshot is None and ("SKIP" in read.locking or level.startswith("READ") or self.was_overtaken(trx))
        if snapshot and level == "READ UNCOMMITTED":
            writers = list(self.engine.transactions.active.values())
            partial = read.column != "id" and any(writer.wait for writer in writers)  # Indexes are written in turn.
        if trx and snapshot is None and not partial:
            self.protected.setdefault(trx, []).append(read)
        rows = self.rows(read.table, state, writers)
        expected = Counter(read.answer(rows))
        if snapshot and read.column == "u":
            # One's own write can put a unique key in a snapshot twice, and a lookup stops at the first.
            keys = Counter(number(key) for (key,) in read._replace(columns=("u",)).answer(rows) if key is not None)
            partial = partial or keys.total() > len(keys)
        if partial and snapshot is None and read.column != "id" and level.startswith("READ"):
            found = set(found)  # With no gap locks, a row can move ahead of a waiting scan.
        assert Counter(found) <= expected if partial else Counter(found) == expected, f"expected {list(expected)}"

    def was_overtaken(self, trx):
        """With autocommit a statement's transaction has gone by now, so any might have been its."""
        return trx in self.overtaken if trx else bool(self.overtaken)

    def check_committed(self):
        assert not self.faults, self.faults
        active = self.engine.transactions.active
        for name, table in stores(self.engine).items():
            last = {
                key: next((version for version in newest.chain() if version.trx_id not in active), None)
                for key, newest in table.records.items()
            }
            assert {key: each.row for key, each in last.items() if each and not each.deleted} == self.committed[name]
        self.check_constraints()

    def check_constraints(self):
        for table in ("parent", "words"):
            unique = [number(u) for u in self.values(table, "u")]
            assert len(unique) == len(set(unique)), f"a unique key is twice in {table}"
        for table in ("child", "tree"):
            key = stores(self.engine)[table].definition.foreign_keys[0]
            parents = self.values(key.parent_table, key.parent_columns[0])
            assert set(self.values(table, "p")) <= set(parents), f"a row of {table} has no parent"

    def values(self, table, column):
        at = COLUMNS[table].index(column)
        return [row[at] for row in self.committed[table].values() if row[at] is not None]


def is_overtaken(wait):
    """A unique lookup waits for an entry without its gap, and resumes there.

    So it misses a row that has meanwhile taken the same unique key with a lower primary key.
    """
    index = wait.lock.index
    if index.clustered or not index.unique or wait.lock.span != "record":
        return False
    return any(entry not in index.marked for entry in index.keys.batch_up(wait.key[: index.width], wait.key, 100))


def apply(rows, key, version):
    if version.deleted:
        rows.pop(key, None)  # A snapshot may be older than the row.
    else:
        rows[key] = version.row
