"""The classical model at rest: its force and energy, its SEP, its UEPs, and the proof that none is missed."""
