"""Fits a pip-installed Spark with Delta. Nothing here touches a platform's own Spark."""
