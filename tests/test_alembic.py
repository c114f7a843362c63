"""Alembic migrates up and down, and finds that the schema then matches its models."""

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext

ENVIRONMENT = """
from alembic import context

given = context.config.attributes
context.configure(connection=given["connection"], target_metadata=given["models"])
with context.begin_transaction():
    context.run_migrations()
"""

TEMPLATE = """
import sqlalchemy as sa
from alembic import op
${imports or ""}

revision, down_revision = ${repr(up_revision)}, ${repr(down_revision)}

def upgrade():
    ${upgrades}

def downgrade():
    ${downgrades}
"""


def first_models():
    models = sa.MetaData()
    sa.Table(
        "author",
        models,
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.String(30)),
        sa.Column("nickname", sa.String(30)),
    )
    sa.Table(
        "book",
        models,
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("author_id", sa.Integer, index=True),
        sa.Column("price", sa.Integer),
    )
    return models


def second_models():
    models = sa.MetaData()
    sa.Table(
        "author",
        models,
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.String(100), nullable=False, comment="In full"),
        sa.Column("active", sa.Boolean, nullable=False, server_default="1"),
        sa.UniqueConstraint("name", name="uq_name"),
        comment="People who write",
    )
    sa.Table(
        "book",
        models,
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("author_id", sa.ForeignKey("author.id", name="fk_author", ondelete="CASCADE"), index=True),
        sa.Column("price", sa.Numeric(8, 2)),
        sa.Column("state", sa.Enum("new", "sold"), nullable=False, server_default="new"),
        sa.Column("details", sa.JSON),
        sa.Column("added", sa.DateTime, server_default=sa.text("CURRENT_TIMESTAMP")),
        sa.Index("ix_state_added", "state", "added"),
    )
    return models


@pytest.fixture
def connection(connect):
    engine = sa.create_engine("mysql+pymysql://", creator=connect, isolation_level="AUTOCOMMIT")
    with engine.connect() as opened:
        yield opened
    engine.dispose()


def differences(connection, models):
    return compare_metadata(MigrationContext.configure(connection, opts={"compare_server_default": True}), models)


def test_generated_migrations_run_up_and_down(tmp_path, connection, sql):
    (tmp_path / "versions").mkdir()
    (tmp_path / "env.py").write_text(ENVIRONMENT)
    (tmp_path / "script.py.mako").write_text(TEMPLATE)
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(tmp_path))

    def migrate_to(models):
        config.attributes["models"] = models
        assert differences(connection, models)
        command.revision(config, autogenerate=True)
        command.upgrade(config, "head")
        assert differences(connection, models) == []

    migrate_to(first_models())
    sql("INSERT INTO author VALUES (1, 'Ada', 'A')")
    sql("INSERT INTO book VALUES (1, 1, 12)")
    migrate_to(second_models())
    assert sql("SELECT name, active, CAST(price AS CHAR), state FROM author JOIN book") == [("Ada", 1, "12.00", "new")]

    command.downgrade(config, "-1")
    assert differences(connection, first_models()) == []
    assert sql("SELECT * FROM book") == [(1, 1, 12)]
    command.downgrade(config, "base")
    assert sql("SHOW TABLES") == [("alembic_version",)]
