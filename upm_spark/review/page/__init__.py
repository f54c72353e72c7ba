"""The report as one HTML page. Python draws the figures, and a script the queue and the sample."""
