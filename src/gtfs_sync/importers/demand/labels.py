"""How ids and names are spelled in a demand file."""

import re
import unicodedata


def fold(name: str) -> str:
    """Return a name in a form that ignores case, spacing and the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split())


def escape(label: str) -> str:
    """Return the label, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{label}" if re.match(r"'*[=+\-@]", label) else label


def unescape(cell: str) -> str:
    """Return the label that ``escape`` was given."""
    return cell[1:] if re.match(r"'+[=+\-@]", cell) else cell
