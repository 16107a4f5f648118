"""The packed order: which index tuples are stored, and where. No other stage knows it.
Also the two ways into it: a NumPy key, and a block of heads by tails.
"""
