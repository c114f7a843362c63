-- SQLAlchemy's suite expects this beside `test`. Django's makes its own.
CREATE DATABASE test_schema;
