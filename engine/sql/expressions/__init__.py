"""Scalar expressions, compiled to closures."""
