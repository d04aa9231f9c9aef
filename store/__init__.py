"""The Zarr store of a sweep: its schema, and creating, writing and opening one.

Internal: the stable interface is the ``sweep`` package and the format in docs/store.md.
"""
