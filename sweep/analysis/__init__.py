"""A result's way from the store to its reader: ``view``, then ``answers``, then ``words``."""
