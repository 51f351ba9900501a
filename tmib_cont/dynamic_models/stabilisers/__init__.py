"""Power system stabilisers: each gives the signal Vs that is added to the voltage error."""
