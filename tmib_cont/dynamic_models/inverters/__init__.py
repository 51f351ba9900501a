"""WECC's generic models of inverter plants. A plant is a converter, and the controls that give it orders."""
