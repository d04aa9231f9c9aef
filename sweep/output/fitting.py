"""Making a saved figure's texts fit. Matplotlib lets them run over each other, or off the page."""

import textwrap
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

_SMALLEST = 3.5  # points; numbers on tiles that would be smaller are left to the colours
_SMALLEST_NAME = 4.5
_LONG_NAME, _TWO_LINES = 24, 0.3  # letters, and inches
_GAP = 1.0  # points between texts
_FILLED = 0.85  # of the width of a tile

_CAPTION_LINES, _CAPTION_INCHES = 4, 0.125  # that a figure has room for, and of each further one


def _shown(texts: Sequence[Text]) -> list[Text]:
    return [text for text in texts if text.get_visible() and text.get_text().strip()]


def _size(text: Text) -> float:
    return float(text.get_fontsize())


def _collide(texts: Sequence[Text], gap: float = _GAP) -> bool:
    boxes = [text.get_window_extent().padded(gap * text.figure.dpi / 144) for text in _shown(texts)]
    return any(a.overlaps(b) for a, b in combinations(boxes, 2))


def _wrap(text: Text, pixels: float) -> None:
    """Break a text into lines of at most this length."""
    words = " ".join(text.get_text().split())
    text.set_text(words)
    letters = len(words)
    while letters > 8:
        box = text.get_window_extent()
        length = box.height if text.get_rotation() else box.width
        if length <= pixels:
            return
        letters = min(letters - 1, int(letters * pixels / length))
        text.set_text(textwrap.fill(words, max(letters, 8), break_long_words=False))


def _ticks_in_view(axis: Any) -> dict[float, Text]:
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return {place: label for place, label in ticks if low <= place <= high}


def _break_names(axis: Any, inches: float) -> None:
    """Put long names on two lines where there is room, so that they leave the plot its height."""
    names = [label.get_text() for label in axis.get_majorticklabels()]
    longest = max(map(len, names), default=0)
    if longest > _LONG_NAME and inches / len(names) > _TWO_LINES:
        lines = [textwrap.fill(name, longest // 2 + 6, break_long_words=False) for name in names]
        axis.set_ticks(axis.get_majorticklocs(), lines)


def _part_ticks(axis: Any) -> None:
    """Numbers and dates thin out. Names turn upright and shrink first."""
    ticks = _ticks_in_view(axis)
    labels, named = list(ticks.values()), isinstance(axis.get_major_locator(), FixedLocator)
    if (
        named
        and axis.axis_name == "x"
        and _collide(labels, 0 if labels and labels[0].get_rotation() else 2)
    ):
        for label in labels:
            label.set(rotation=90, ha="right", va="center", rotation_mode="anchor")
    if named and labels and labels[0].get_rotation() % 90:  # slanted boxes overlap, their texts not
        return
    while named and _collide(labels, -1) and _size(labels[0]) > _SMALLEST_NAME:
        for label in labels:
            label.set_fontsize(_size(label) - 0.5)
    step = 1
    while step < len(labels) and _collide(labels[::step], -1 if named else 4):
        step += 1
    if step > 1 and named:
        for k, label in enumerate(labels):
            label.set_visible(k % step == 0)
    elif step > 1:
        places = list(ticks)
        axis.set_ticks(places[places.index(0) % step if 0 in places else 0 :: step])


def _outgrow_tiles(texts: Sequence[Text]) -> bool:
    """Whether the widest text would leave its tile, where white letters or a sign get lost."""
    boxes = [text.get_window_extent() for text in texts]
    centres = sorted((box.x0 + box.x1) / 2 for box in boxes)
    steps = [b - a for a, b in pairwise(centres) if b - a > 2]
    return bool(steps) and max(box.width for box in boxes) > _FILLED * min(steps)


def _shrink_numbers(axes: Any, tiles: bool) -> None:
    texts = [text for text in _shown(axes.texts) if not text.get_rotation()]
    while texts and (_collide(texts, 1.5 if tiles else 0) or (tiles and _outgrow_tiles(texts))):
        size = max(_size(text) for text in texts) - 0.5
        if size < _SMALLEST:
            if not tiles or not any("\n" in text.get_text().strip() for text in texts):
                break
            for text in texts:  # a map keeps its names
                text.set(text=text.get_text().partition("\n")[0], fontsize=6)
            continue
        for text in texts:
            text.set_fontsize(min(_size(text), size))
    for text in texts if tiles and _collide(texts, 0) else ():
        text.set_visible(False)


def fit_texts(figure: Figure) -> None:
    """Each change moves the layout, so fit the long texts, then the ticks, then those again."""
    FigureCanvasAgg(figure)
    height = figure.get_figheight()
    for stage in range(3):
        lines = 0
        if stage:
            figure.draw_without_rendering()
        for panel in figure.subfigs:
            for axes in panel.axes:
                box, edge = axes.get_window_extent(), panel.bbox
                share = 0.97 if stage else 0.6  # of the box that it has before any layout
                for caption in [
                    c
                    for c in axes.get_children()
                    if isinstance(c, Text) and c.get_text() == axes.get_title("left") != ""
                ]:
                    _wrap(caption, share * (edge.x1 - box.x0) - 6)
                    lines = max(lines, caption.get_text().count("\n") + 1)
                centre = (box.x0 + box.x1) / 2
                _wrap(axes.xaxis.label, share * 2 * min(centre - edge.x0, edge.x1 - centre) - 6)
                _wrap(axes.yaxis.label, share * box.height * 1.1)
                if stage == 0 and isinstance(axes.xaxis.get_major_locator(), FixedLocator):
                    _break_names(axes.xaxis, edge.width / figure.dpi)
                if stage == 1:
                    for axis in (axes.xaxis, axes.yaxis):
                        _part_ticks(axis)
                if stage == 2:
                    _shrink_numbers(axes, tiles=len(panel.axes) > 1)
        # A long caption, such as a key to many plans, must not squeeze its plot.
        figure.set_figheight(height + _CAPTION_INCHES * max(lines - _CAPTION_LINES, 0))
