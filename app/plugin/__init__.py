"""The VST3 plug-in: its parameters and presets, and building and installing it."""
