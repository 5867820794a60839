"""The VST3 wrapper around the kernels. numba compiles it, and it runs without Python.

Start with `api`, which lists what a host calls, and `processor`, which makes the sound.
"""
