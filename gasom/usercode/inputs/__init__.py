"""What trials read beside their code and captured values: files, folders, variables, arguments.

Where a trial runs, `hooks` feeds a `recording`. The coordinator adds the paths that the code
has `named`, and `checking` stores the state of each input and later compares it.
"""
