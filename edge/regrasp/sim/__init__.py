"""Twins for testing without hardware: a simulated wearer, and a Cyton on a pseudo-terminal."""
