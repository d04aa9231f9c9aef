"""The two changes that importing ``ds.sweep`` makes to other libraries. Add no further ones.

Both act only on sweeps, and released programs rely on them.
"""
