"""The database engine, with no sockets and no packets. Private: nothing here is a stable interface."""
