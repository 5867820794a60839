"""The code that numba compiles. Start with `cascade`, which is the filter as a plain loop.

The modules that do not import the compiler also run as plain Python.
"""
