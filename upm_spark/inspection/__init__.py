"""`inspect`: what each source would yield. Only `through_spark` needs Spark."""
