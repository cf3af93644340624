"""One file per solution method. Each takes a `Model` and returns a `Rule`."""
