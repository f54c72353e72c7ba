"""Decides which id a cluster gets, applies overrides, and derives each product's record."""
