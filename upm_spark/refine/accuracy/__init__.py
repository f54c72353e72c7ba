"""A run measures itself: it matches offers with their GTINs hidden, and checks against those."""
