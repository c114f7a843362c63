"""The data folder: a checkpoint and a redo log. Only a server that has one imports this."""
