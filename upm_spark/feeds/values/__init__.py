"""Reads the cells of one detail, such as the price or the stock, as shops type them. No Spark."""
