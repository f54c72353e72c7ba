"""The quick bench: scores a change to the comparisons, the model or the linkage on all sets, with no JVM."""
