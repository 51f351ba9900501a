"""`modes`: at the operating point, along one parameter, and in a plane of two."""
