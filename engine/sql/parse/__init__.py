"""SQL text to syntax trees, on sqlglot's MySQL dialect.

The parser is a stack of subclasses of sqlglot's, each adding one part of the grammar:

    reader < literals < types < operators < windows < calls < operands < sources < queries < dml < cursor

sqlglot's own rules are a lenient transpiler's, and its trees lose what a server needs, so these override them and
build our nodes directly. Other statements are functions over a `Cursor`.
"""
