"""The parts of an audit: the watched run, its reference, and the metrics that compare them."""
