"""Files in and out. Nothing here computes."""
