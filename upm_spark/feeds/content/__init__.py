"""Recognises a source's columns by their values, where their names do not settle it."""
