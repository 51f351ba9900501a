"""The interactive page of a sweep. Python gathers the data; the scripts in `assets/` draw it."""
