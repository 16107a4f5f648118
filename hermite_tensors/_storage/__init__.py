"""The HDF5 format of docs/file-format.md: atomic writing, and reading that detects damage.
It moves flat values, and computes none.
"""
