"""Through Django's ORM. Its settings are global, so this runs in a process of its own and prints what it found."""

import json
import uuid
from functools import partial

import django
import pymysql
from django.conf import settings
from django.db import connection, models, transaction
from nextkey.server import Server

from . import outcome

pymysql.install_as_MySQLdb()
SERVER = Server().start()
DATABASE = {"ENGINE": "django.db.backends.mysql", "NAME": "test", "USER": "root"}
settings.configure(
    DATABASES={"default": {**DATABASE, "HOST": SERVER.host, "PORT": SERVER.port, "OPTIONS": {"ssl_disabled": True}}}
)
django.setup()


class Model(models.Model):
    class Meta:
        abstract = True
        app_label = "racy"


class Profile(Model):
    email = models.CharField(max_length=40)
    city = models.CharField(max_length=40)
    changed = models.DateTimeField(auto_now=True)


class Event(Model):
    seats = models.IntegerField()


class Ticket(Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    event = models.ForeignKey(Event, models.CASCADE, db_constraint=False)


class Customer(Model):
    email = models.CharField(max_length=40)


class UniqueCustomer(Model):
    email = models.CharField(max_length=40, unique=True)


def save_all_fields(server, fixed):
    Profile.objects.create(id=1, email="old", city="old")

    def edit(field):
        profile = Profile.objects.get(id=1)
        setattr(profile, field, "new")
        profile.save(update_fields=[field, "changed"] if fixed else None)

    return [partial(edit, "email"), partial(edit, "city")], Profile.objects.filter(email="new", city="new").exists


def last_seat(server, fixed):
    Event.objects.create(id=1, seats=1)

    @transaction.atomic
    def book():
        event = (Event.objects.select_for_update() if fixed else Event.objects).get(id=1)
        if Ticket.objects.filter(event=event).count() < event.seats:
            Ticket.objects.create(event=event)

    return [book, book], lambda: Ticket.objects.count() == 1


def sign_up(server, fixed):
    """get_or_create is safe only with a unique key."""
    customers = (UniqueCustomer if fixed else Customer).objects
    return [partial(customers.get_or_create, email="ann@example.com")] * 2, lambda: customers.count() == 1


def main():
    with connection.schema_editor() as editor:
        for model in (Profile, Event, Ticket, Customer, UniqueCustomer):
            editor.create_model(model)
    empty, found = SERVER.snapshot(), {}
    for program in (save_all_fields, last_seat, sign_up):
        for fixed in (False, True):
            SERVER.restore(empty)
            found.setdefault(program.__name__, []).append(outcome(SERVER, program, fixed))
    print(json.dumps(found))


if __name__ == "__main__":
    main()
