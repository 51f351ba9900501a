"""What a user asks for, computed as tables."""
