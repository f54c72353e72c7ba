"""JSON feeds. `feed.py` reads one: it finds the list, streams its items, and flattens them."""
