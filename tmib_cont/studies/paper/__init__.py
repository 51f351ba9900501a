"""The study of Roberts, Champneys, Bell and di Bernardo, computed again and set beside their results."""
