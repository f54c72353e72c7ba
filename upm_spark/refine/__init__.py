"""The default method: blocking, comparisons, a self-trained model and constrained clustering."""
