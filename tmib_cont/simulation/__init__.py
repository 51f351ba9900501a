"""The two simulators, of classical and of detailed machines, and the scaffolding that they share."""
