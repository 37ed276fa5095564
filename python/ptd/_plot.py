"""Draws a run's factors with matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._errors import InputError
from ._export import extra
from ._kinds import Floats
from ._modes import ByMode, Modes
from ._spelling import Index, Mode, column_name, spell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_INCHES = 3.6, 1.7
_TICK_INCHES = 0.9
# A panel widens to name each of so many bars, as for the states of a country. Of more it names some.
_MOST_NAMED_BARS = 60
_BAR_INCHES = 0.15
_MOST_NAMES = 24
_MOST_TICKS = 5
_LONGEST_TICK = 18  # characters


def plot_factors(
    arrays: Mapping[str, Floats], weights: pd.Series[float], modes: Modes, components: Sequence[int] | None
) -> Figure:
    """Draws a row for each component, and a column for each mode."""
    shown = list(weights.index if components is None else components)
    if weights.empty:
        raise InputError("the run found no structure, so it has no components to draw")
    if not shown or not set(shown) <= set(weights.index):
        raise InputError(f"`components` must list some from 1 to {len(weights)}, not {shown}")
    widths = [_width(mode) for mode in modes.fitted]
    figure, panels = _new_figure(len(shown), widths, _PANEL_INCHES[1] * len(shown) + _TICK_INCHES)
    for m, mode in enumerate(modes.fitted):
        own = [arrays[f"{prefix}_{m + 1}"] for prefix in ("factor", "lower", "upper") if f"{prefix}_{m + 1}" in arrays]
        rank = own[0].shape[1]  # a Tucker model's modes have ranks of their own
        for row, component in enumerate(shown):
            panel = panels[row, m]
            if component > rank:
                panel.set(frame_on=False, xticks=[], yticks=[])
                continue
            _draw(panel, modes, m, [array[:, component - 1] for array in own], f"C{component - 1}")
            is_lowest = all(later > rank for later in shown[row + 1 :])
            panel.tick_params(labelbottom=is_lowest, labelsize="small")
            panel.xaxis.get_offset_text().set_visible(is_lowest)
        panels[0, m].set_title(column_name(mode), parse_math=False)
    for row, component in enumerate(shown):
        panels[row, 0].set_ylabel(f"Component {component}\nweight {weights[component]:.4g}")
    return figure


def _draw(panel: Axes, modes: Modes, m: int, columns: Sequence[Floats], colour: str) -> None:
    """Draws a factor, and the two ends of its band if they follow it."""
    factor, *band = columns
    if len(modes.parts(m)) == 2:
        factor = factor.copy()
        factor[modes.empty_slices(m)] = np.nan  # as on land, in a map of the sea
        _draw_map(panel, factor, [modes.kind.index(part) for part in modes.parts(m)])
    elif modes.fitted[m]["ordered"]:
        _draw_line(panel, _places(panel, modes.fitted[m], modes.index(m)), factor, band, colour)
    else:
        _draw_bars(panel, modes.index(m), factor, band, colour)


def _width(mode: Mode) -> float:
    names_each = "labels" in mode and not mode["ordered"] and mode["size"] <= _MOST_NAMED_BARS
    return max(_PANEL_INCHES[0], _BAR_INCHES * mode["size"] if names_each else 0)


def _new_figure(rows: int, widths: Sequence[float], height: float) -> tuple[Figure, Any]:
    pyplot = extra("matplotlib.pyplot")
    figure = pyplot.figure(figsize=(sum(widths), height), layout="constrained")
    panels = figure.subplots(rows, len(widths), squeeze=False, width_ratios=widths)
    # A notebook shows pyplot's open figures, and also the one that a cell returns. It should appear once.
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return figure, panels


def _places(panel: Axes, mode: Mode, index: Index) -> Any:
    """Returns where an ordered mode's slices lie along a panel, and labels that axis."""
    if isinstance(index, pd.DatetimeIndex):
        dates = extra("matplotlib.dates")
        locator = dates.AutoDateLocator(minticks=3, maxticks=_MOST_TICKS + 2)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    if index.dtype.kind in "iuf":
        return index.to_numpy(dtype=float)
    places = np.array(mode.get("positions") or range(len(index)), dtype=float)
    _label_some(panel, places, index, _MOST_TICKS)
    return places


def _label_some(panel: Axes, places: Floats, index: Index, most: int) -> None:
    step = -(-len(index) // most)
    texts = [spell(label) for label in index[::step]]
    texts = [text if len(text) <= _LONGEST_TICK else text[: _LONGEST_TICK - 1] + "…" for text in texts]
    fit_across = sum(map(len, texts)) <= 2 * _LONGEST_TICK
    panel.set_xticks(places[::step], texts, rotation=0 if fit_across else 90, parse_math=False)


def _draw_line(panel: Axes, places: Any, factor: Floats, band: Sequence[Floats], colour: str) -> None:
    if band:
        panel.fill_between(places, band[0], band[1], color=colour, alpha=0.25, linewidth=0)
    panel.plot(places, factor, color=colour, linewidth=1.2, marker="o" if len(factor) == 1 else None)
    panel.axhline(0, color="grey", linewidth=0.5)


def _draw_bars(panel: Axes, index: Index, factor: Floats, band: Sequence[Floats], colour: str) -> None:
    places = np.arange(len(index), dtype=float)
    if len(index) <= _MOST_NAMED_BARS:
        panel.bar(places, factor, color=colour)
    else:  # one shape, since thousands of bars are slow to draw
        panel.stairs(factor, np.arange(len(index) + 1) - 0.5, fill=True, color=colour)
    if band:
        panel.vlines(places, band[0], band[1], color="black", linewidth=0.8)
    panel.axhline(0, color="grey", linewidth=0.5)
    names_each = len(index) <= _MOST_NAMED_BARS and not isinstance(index, pd.RangeIndex)
    _label_some(panel, places, index, len(index) if names_each else _MOST_NAMES)


def _draw_map(panel: Axes, factor: Floats, parts: Sequence[Index]) -> None:
    """Draws a mode that was joined from two, with the first upwards as latitude is."""
    up, across = (part.to_numpy() if part.dtype.kind in "iuf" else np.arange(len(part)) for part in parts)
    panel.set_facecolor("lightgrey")
    _colour_cells(panel, across, up, factor.reshape(len(up), len(across)))


def _colour_cells(panel: Axes, across: Any, up: Any, values: Floats) -> None:
    limit = np.nanmax(np.abs(values)) or 1
    cells = panel.pcolormesh(across, up, values, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="nearest")
    panel.figure.colorbar(cells, ax=panel).ax.tick_params(labelsize="small")


def plot_precisions(precisions: ByMode[pd.DataFrame]) -> Figure:
    """Leaves out the diagonal, which would drown the links between slices."""
    figure, panels = _new_figure(1, [_PANEL_INCHES[0]] * len(precisions), _PANEL_INCHES[0])
    for panel, (name, precision) in zip(panels[0], precisions.items(), strict=True):
        places = np.arange(len(precision), dtype=float)
        _colour_cells(panel, places, places, np.where(np.eye(len(precision)), 0, precision))
        _label_some(panel, places, precision.index, _MOST_NAMES)
        panel.set_yticks(panel.get_xticks(), [label.get_text() for label in panel.get_xticklabels()], parse_math=False)
        panel.tick_params(labelsize="small")
        panel.invert_yaxis()
        panel.set_title(f"Precision of mode {name}", parse_math=False)
    return figure
