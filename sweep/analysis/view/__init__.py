"""From any Dataset to a ``View`` whose numbers and labels are true, by ``selection.view``.

The modules that begin with an underscore are its steps. Nothing outside reads what they leave.
"""
