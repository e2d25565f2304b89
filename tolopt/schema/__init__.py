"""The data classes of a problem file and of a result, with the checks of their values.

They are frozen pydantic models. The docstrings of the classes and their fields go into the JSON
schema and appear as hints in the workbench, so they are written for users.
"""
