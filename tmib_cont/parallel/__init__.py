"""Running independent chunks of work here, in local processes or on a cluster. It knows no study."""
