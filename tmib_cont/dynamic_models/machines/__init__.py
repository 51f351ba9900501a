"""Synchronous machines: each is an EMF behind its armature resistance and one reactance."""
