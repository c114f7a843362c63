"""Built-in functions, a module for each family."""
