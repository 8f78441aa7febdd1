"""The run folder: its file names, the schemas of its files, and reading and writing them.

It deals in plain data and knows no class of the engine or of forecasting, so renaming a field
there cannot change a user's files.
"""
