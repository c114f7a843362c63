"""Through SQLAlchemy's ORM. The workers share a pool that was opened before the search."""

from functools import partial

from sqlalchemy import ForeignKey, String, create_engine, func, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, sessionmaker
from sqlalchemy.orm.exc import StaleDataError


class Base(DeclarativeBase):
    pass


class Wallet(Base):
    __tablename__ = "wallet"
    id: Mapped[int] = mapped_column(primary_key=True)
    balance: Mapped[int]


class VersionedWallet(Base):
    __tablename__ = "versioned_wallet"
    id: Mapped[int] = mapped_column(primary_key=True)
    balance: Mapped[int]
    version: Mapped[int] = mapped_column()
    __mapper_args__ = {"version_id_col": version}  # noqa: RUF012


class Tag(Base):
    __tablename__ = "tag"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(String(20), unique=True)


class Post(Base):
    __tablename__ = "post"
    id: Mapped[int] = mapped_column(primary_key=True)
    replies: Mapped[int]


class Reply(Base):
    __tablename__ = "reply"
    id: Mapped[int] = mapped_column(primary_key=True)
    post_id: Mapped[int] = mapped_column(ForeignKey("post.id"))


def sessions(server, *rows):
    engine = create_engine(server.url(), pool_pre_ping=True, connect_args={"ssl_disabled": True})
    Base.metadata.create_all(engine)
    factory = sessionmaker(engine)
    with factory.begin() as session:
        session.add_all(rows)
    return factory


def expect(factory, query, value):
    def check():
        with factory() as session:
            assert session.scalar(query) == value

    return check


def deposit(server, fixed):
    model = VersionedWallet if fixed else Wallet
    factory = sessions(server, model(id=1, balance=0))

    def pay_in(amount):
        try:
            with factory.begin() as session:
                session.get(model, 1).balance += amount
        except StaleDataError:
            pay_in(amount)

    return [partial(pay_in, 10), partial(pay_in, 5)], expect(factory, select(model.balance), 15)


def get_or_create(server, fixed):
    """After the duplicate, a plain read still uses the snapshot that lacks the row."""
    factory = sessions(server)
    query = select(Tag).where(Tag.name == "mysql")

    def tag():
        with factory.begin() as session:
            if session.scalar(query) is None:
                try:
                    with session.begin_nested():
                        session.add(Tag(name="mysql"))
                except IntegrityError:
                    session.scalars(query.with_for_update(read=True) if fixed else query).one()

    return [tag, tag], expect(factory, select(func.count(Tag.id)), 1)


def counter_cache(server, fixed):
    """The foreign key share-locks the parent, so both hold what the other's UPDATE needs."""
    factory = sessions(server, Post(id=1, replies=0))

    def reply():
        with factory.begin() as session:
            post = session.get(Post, 1, with_for_update=fixed or None)
            session.add(Reply(post_id=1))
            session.flush()
            post.replies = Post.replies + 1

    return [reply, reply], expect(factory, select(Post.replies), 2)


PROGRAMS = {deposit: "AssertionError", get_or_create: "NoResultFound", counter_cache: "OperationalError"}
