"""SQL text to syntax trees, on sqlglot."""
