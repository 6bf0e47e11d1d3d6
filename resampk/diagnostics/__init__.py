"""Checks of the data against what a guarantee assumes. They add notes and caveats, and change no rejection."""
