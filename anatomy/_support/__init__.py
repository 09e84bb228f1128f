"""General utilities. They are here because `anatomy`, the lowest package, needs them.

`srcmodel.support` re-exports them.
"""
