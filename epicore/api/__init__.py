"""The functions behind the names in `epicore`, for scripts and notebooks. They are to Python what `cli` is to a shell.

Each checks its arguments, calls the analysis, and returns its result as a subclass that also knows its study. The
subclass words and charts it with `report`, which the analysis itself may not import. See `display`.
"""
