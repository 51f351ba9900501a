"""The public functions and their results. They check their arguments before they load a heavy library."""
