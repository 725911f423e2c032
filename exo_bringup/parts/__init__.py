"""Finds the parts that a scenario names, exo's own like any other package's, and checks that they fit."""
