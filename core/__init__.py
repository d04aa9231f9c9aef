"""The stochastic multi-region SIRD model. Arrays in, arrays out.

Internal: the stable interface is the ``sweep`` package.
"""
