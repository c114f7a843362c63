"""Transactions, versions, indexes and row locks, in InnoDB's shape. Knows no SQL."""
