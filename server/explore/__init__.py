"""The explorer: runs workers in every order of their statements that can make a difference.

explorer.py   chooses the next order to run, fewest switches first
model.py      predicts from earlier runs what a statement will do, so that equivalent orders are not run
footprints.py says which steps cannot be swapped; tracker.py finds what each one touched
runs.py       makes one run: restore, setup, workers, check
stage.py      holds the workers' statements on the engine's loop, and lets one through at a time
programs.py   calls the user's functions and commands
"""
