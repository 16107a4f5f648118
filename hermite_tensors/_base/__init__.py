"""What every stage needs: array types, the kinds, checks on arguments, limits of memory and disk,
threads, progress bars, atomic files, and the oscillator functions.
"""
