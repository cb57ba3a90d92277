"""The mathematics, in NumPy and SciPy. Private: see `mmfa_spark` for the public API."""
