"""Runs the benchmarks and prints their figures."""

from __future__ import annotations

import argparse

from . import comparison, growth, restore

parser = argparse.ArgumentParser("bench", description=__doc__)
parser.add_argument("only", nargs="?", default="", help="run only the lines whose title holds this, or `growth`")
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument("--seconds", type=int, default=3, help="of each sysbench run")
arguments = parser.parse_args()

comparison.compare(arguments.only, arguments.rounds, arguments.seconds)
if arguments.only in "restore":
    restore.against_loading(arguments.rounds)
if arguments.only in "growth with rows":
    growth.with_rows(arguments.rounds, arguments.seconds)
if arguments.only in "growth with clients":
    growth.with_clients(arguments.rounds, arguments.seconds)
