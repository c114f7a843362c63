"""What must hold whenever every statement has ended or waits. The rules are stated afresh here, not imported."""

from itertools import combinations

from nextkey.engine.storage.keys import SUPREMUM

ON_RECORD = {"next-key", "record"}
ON_GAP = {"next-key", "gap"}
# Metadata locks that two clients never hold at once, besides EXCLUSIVE with anything.
NAME_CONFLICTS = {
    "SHARED_READ_ONLY": {"SHARED_WRITE"},
    "SHARED_UPGRADABLE": {"SHARED_UPGRADABLE"},
    "SHARED_NO_WRITE": {"SHARED_WRITE", "SHARED_UPGRADABLE", "SHARED_NO_WRITE"},
    "SHARED_NO_READ_WRITE": {"SHARED_READ", "SHARED_WRITE", "SHARED_READ_ONLY", "SHARED_NO_READ_WRITE"},
}


def stores(engine):
    return {name: table.store for name, table in engine.catalog.databases["test"].tables.items()}


def check_all(engine):
    transactions = [client.trx for client in engine.clients.values() if client.trx]
    assert set(engine.transactions.active.values()) == {trx for trx in transactions if trx.id}
    assert set(engine.transactions.viewers) == {trx for trx in transactions if trx.view}
    for table in stores(engine).values():
        assert list(table.clustered.keys) == sorted(table.records)
        for index in table.indexes:
            check_granted(engine, index, transactions)
        for index in table.secondary:
            check_entries(engine, index)
    check_waits(engine)
    check_names(engine)
    check_purge(engine)


def conflicts(asked, other, key):
    if asked.trx is other.trx or "X" not in (asked.mode, other.mode):
        return False
    if asked.span == "insert intention":
        return other.span in ON_GAP
    return key is not SUPREMUM and asked.span in ON_RECORD and other.span in ON_RECORD


def check_granted(engine, index, transactions):
    owned = {(lock, key) for trx in transactions for lock in trx.locks if lock.index is index for key in lock.keys}
    assert owned == {(lock, key) for key, locks in index.granted.items() for lock in locks}, "a lock has no owner"
    active = engine.transactions.active
    for key, locks in index.granted.items():
        if key is SUPREMUM:
            continue
        assert key in index.keys, f"a lock on {index.name} {key}, which is gone"
        on_record = [lock for lock in locks if lock.span in ON_RECORD]
        assert not any(conflicts(*pair, key) for pair in combinations(on_record, 2)), f"conflict on {index.name} {key}"
        if writer := active.get(index.last_writer(key, active)):
            assert all(lock.trx is writer for lock in on_record), f"{index.name} {key} is locked against its writer"


def check_waits(engine):
    for client in engine.clients.values():
        assert bool(client.busy) == (client.waiter.reason is not None), "a statement neither ends nor waits"
    assert set(engine.locks.waits) == {c.trx.wait for c in engine.clients.values() if c.trx and c.trx.wait}
    for wait in engine.locks.waits:
        index = wait.lock.index
        queued = [other.lock for other in index.waiting[wait.key].waits]
        theirs = [lock for lock in [*index.granted.get(wait.key, ()), *queued] if lock.trx is wait.blocker]
        assert any(conflicts(wait.lock, lock, wait.key) for lock in theirs), "a waiter has no blocker"
        if engine.globals["innodb_deadlock_detect"]:
            chain = [wait]
            while following := chain[-1].blocker.wait:
                assert following not in chain, "a deadlock stands"
                chain.append(following)


def check_names(engine):
    held = {}
    for holder in engine.metadata.holders:
        assert holder.request is None or any(engine.metadata.blockers(holder.request)), "a name's waiter has no blocker"
        for name, mode in (*holder.statement, *holder.transaction, *holder.explicit):
            held.setdefault(name, []).append((holder, mode))
    for name, locks in held.items():
        for holder, mode in locks:
            others = {theirs for other, theirs in locks if other is not holder}
            assert not (others if mode == "EXCLUSIVE" else others & NAME_CONFLICTS.get(mode, set())), f"{name} {mode}"


def check_entries(engine, index):
    """A row's one unmarked entry is its newest version's, and every version that a view sees has an entry."""
    entries = {}
    for entry in index.keys:
        entries.setdefault(index.row_key(entry), []).append(entry)
    records = index.table.records
    assert entries.keys() <= records.keys(), f"an entry of {index.name} has no row"
    assert len(set(index.keys)) == len(index.keys) and index.marked.keys() <= set(index.keys)
    assert all(engine.transactions.active[records[key].trx_id].wait for key in index.unwritten)
    views = [trx.view for trx in engine.transactions.viewers]
    for key, newest in records.items():
        own, where = entries.get(key, []), f"{index.name} of row {key}"
        assert set(own) <= {index.key_of(version.row) for version in newest.chain()}, f"a stray entry in {where}"
        writer = engine.transactions.active.get(newest.trx_id)
        half_way = writer is not None and writer.wait is not None
        if not half_way:
            expected = [] if newest.deleted else [index.key_of(newest.row)]
            assert [entry for entry in own if entry not in index.marked] == expected, where
        for view in views:
            seen = view.version_of(newest)
            if seen and not seen.deleted and view.sees(index.created_by) and not (half_way and view is writer.view):
                assert index.key_of(seen.row) in own, f"a view lacks its entry in {where}"


def check_purge(engine):
    """With no view open, a record has one committed version at most, and no committed delete mark."""
    if engine.transactions.viewers or not engine.globals["nextkey_purge"]:
        return
    active = engine.transactions.active
    for table in stores(engine).values():
        for key, newest in table.records.items():
            committed = [version for version in newest.chain() if version.trx_id not in active]
            assert len(committed) <= 1 and not (newest in committed and newest.deleted), f"row {key} is not purged"
        for index in table.secondary:
            assert all(marker.trx_id in active for marker in index.marked.values()), f"{index.name} is not purged"


def check_nothing_is_left(engine):
    system = engine.transactions
    assert not (engine.clients or system.active or system.viewers or system.history or engine.locks.waits)
    assert not (engine.metadata.holders or engine.metadata.queues or engine.locks._blockers or engine.clock._timers)
    for table in stores(engine).values():
        assert not any(version.older or version.deleted for version in table.records.values())
        for index in table.indexes:
            assert not (index.granted or index.waiting or index.marked or index.unwritten)
            assert list(index.keys) == sorted(index.key_of(version.row) for version in table.records.values())
