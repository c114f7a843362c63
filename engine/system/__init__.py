"""Server and client state, variables, and the tables that show them."""
