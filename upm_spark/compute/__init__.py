"""Bounded kernels and ragged arrays. Only this package packs bytes or shifts bits."""
