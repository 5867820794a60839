"""The files that Measure reads and writes: its own, other programs', recordings and noise."""
