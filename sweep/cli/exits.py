"""The codes with which a command ends, other than success."""

UNFINISHED = 1
BAD_INPUT = 2
INTERRUPTED = 130
