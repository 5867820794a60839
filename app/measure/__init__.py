"""Measuring speakers and rooms, and correcting them, live or from files. No Qt."""
