"""Grids, their validation, and the policy calendars that their scenarios stand for.

Internal: the stable interface is the ``sweep`` package.
"""
