"""Queries: binding names, choosing access paths and join orders, and running them."""
