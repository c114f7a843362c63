"""The MySQL wire protocol. Private: nothing here is a stable interface."""
