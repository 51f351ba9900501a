"""The command line: reading its arguments, running a command, and printing the result."""
