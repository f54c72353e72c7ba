"""The quick bench: scores a change to comparisons, model or linkage on all sets, with no JVM."""
