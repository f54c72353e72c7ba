"""XML feeds. `feed.py` reads one: it finds the items, mends them if need be, and flattens them."""
