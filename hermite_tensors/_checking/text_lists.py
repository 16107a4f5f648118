"""Cut one long list, as Mathematica or Python prints it, into a line for each entry."""

import re
from collections.abc import Iterable, Iterator

_OPENING = re.compile(r"\s*(\w+\s*=\s*)?(\{|\[|<\|)\s*([WYU]|T\d+)?[{\[(]")
_COMMENT = re.compile(r"\(\*.*?\*\)|#.*")
# An entry begins with brackets around its first index, after the value of the one before.
_BETWEEN = re.compile(r"(?<=[^\s,{\[(|])[\s,]+(?=([WYU]|T\d+)?[{\[(][{\[(\s]*[\w.()]{1,20}\s*,)")


def is_list(head: str) -> bool:
    """Whether a text that begins like this is one list."""
    return bool(_OPENING.match(_COMMENT.sub("", head)))


def one_entry_a_line(batches: Iterable[str]) -> Iterator[str]:
    """Each batch must end with a line, or be part of a line that is longer than any entry."""
    rest: str | None = None
    for batch in batches:
        text = (rest or "") + _COMMENT.sub("", batch)
        if rest is None:
            text = re.sub(r"^\s*\w+\s*=", "", text)
        # Mathematica wraps long lines anywhere, inside a number with a backslash.
        text = re.sub(r"\\\n *", "", text).replace("\n", " ")
        whole, end, rest = _BETWEEN.sub("\n", text).rpartition("\n")
        if len(rest) > len(batch) + 2**16:  # no entry ends here: let the reader say so
            whole, end, rest = rest, "\n", ""
        if end:
            yield whole + end
    yield f"{rest}\n"
