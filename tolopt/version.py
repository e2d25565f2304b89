"""The version of the program and of its file format."""

__version__ = "0.2.0"
FORMAT_VERSION = 1
