"""One function for each command: read the inputs, run the study, and return a result that saves and draws."""
