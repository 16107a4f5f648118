"""Single integrals in integer arithmetic, and their closed forms.
This stage checks the floating-point engines, so it uses none of them.
"""
