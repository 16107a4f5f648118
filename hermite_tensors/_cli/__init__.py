"""The `hermite-tensors` command: `program` has its arguments and how it ends,
and `commands` and `solve` what each subcommand does.
"""

from .program import main

__all__ = ["main"]
