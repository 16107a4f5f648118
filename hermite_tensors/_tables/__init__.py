"""The public tables, in memory, on disk or as factors, and the functions that make them.
They join the engines to the storage.
"""
