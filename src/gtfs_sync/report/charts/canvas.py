"""Matplotlib figures as SVG that can sit in a page beside others."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.figure import Figure

from gtfs_sync.report.text import plain, shortened

INK, MUTED, FAINT = "#1c2733", "#566270", "#e4e8ec"
BEFORE = "#aab2bc"
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
"""From the palette of Okabe and Ito. No picture tells things apart by hue alone."""

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, so the reader's fonts draw any script
    "text.parse_math": False,
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": BEFORE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": INK,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 6,
    "ytick.major.pad": 6,
}
_DECIMALS = re.compile(r"(\.[0-9])[0-9]+")
_FONT = re.compile(r"font-family:[^;]*;? ?")


@contextmanager
def canvas(name: str, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of so many inches. ``name`` makes its ids repeatable and unique in a page."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()  # a user's own matplotlibrc must not change the report
        mpl.rcParams.update(_STYLE | {"svg.hashsalt": name})
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure((width, height))


def inline(figure: Figure, description: str) -> Markup:
    """Return a figure as an element that scales with the page. Call it inside ``canvas``."""
    file = io.StringIO()
    figure.savefig(file, format="svg", transparent=True, metadata={"Date": None})
    root = ElementTree.fromstring(file.getvalue())
    for element in list(root.iter()):
        _tidy(element)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def label(text: object, cells: int) -> str:
    """Return a name that XML can hold, at most so many Latin letters wide."""
    return shortened(re.sub("[\ufffe\uffff]", "\ufffd", plain(text).plain), cells)


def _tidy(element: ElementTree.Element) -> None:
    """Drop what HTML does not need, what would clash with other figures, and needless digits."""
    element.tag = element.tag.rpartition("}")[2]
    element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
    element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    element.tail = None
    if element.tag != "text":
        element.text = None
    if element.tag == "g" or element.tag == "a":
        element.attrib.pop("id", None)
        element.attrib.pop("target", None)
    for key in {"d", "x", "y"} & element.attrib.keys():
        element.set(key, " ".join(_DECIMALS.sub(r"\1", element.attrib[key]).split()))
    if "style" in element.attrib:
        element.set("style", _FONT.sub("", element.attrib["style"]))
