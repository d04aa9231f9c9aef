"""The multi-region SIRD epidemic and the methods that fit it. Arrays in, arrays out.

Internal: the stable interface is the ``sweep`` package.
"""
