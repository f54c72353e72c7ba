"""Reads a title's tokens, terms and facts. Nothing here uses Spark."""
