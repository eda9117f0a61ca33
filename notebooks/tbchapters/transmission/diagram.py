"""A transmission model's flow diagram, drawn from its declaration."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from tbchapters.transmission.equations import latex
from tbcore.methods.transmission import Flow, Model
from tbcore.report import figures
from tbcore.stats.estimate import Floats

# Each stage's place in its stratum, in inches, and its colour.
_STAGES = {
    "U": (0.3, 0, figures.GREY),
    "Lf": (1.4, 0, figures.SKY),
    "Ls": (2.0, -0.9, figures.SKY),
    "I": (2.7, 0, figures.VERMILION),
    "T": (4.6, 0, figures.ORANGE),
    "Tpr": (4.6, -0.9, figures.ORANGE),
    "Tsl": (4.6, -0.9, figures.ORANGE),
    "Rlo": (6.1, 0, figures.GREEN),
    "Rhi": (6.1, -0.9, figures.GREEN),
    "Rlt": (7.2, -0.45, figures.GREEN),
}
_STRATUM, _BOX = 2.35, np.array([0.48, 0.32])
_ARROW: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 9, "color": figures.INK, "lw": 0.8}
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": True, "fontsize": 8.5}
_TEXT["bbox"] = {"fc": "white", "ec": "none", "pad": 1}
_UNDRAWN = ("death", "reinfection")
_RETURNS = ("relapse", "self_cure")


def flow_diagram(model: Model) -> Figure:
    """Return the diagram. It leaves out reinfection, births and deaths from other causes."""
    height = _STRATUM * len(model.strata) + 0.05
    figure = Figure(figsize=(figures.WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, figures.WIDTH), ylim=(0.75 - height, 0.75))
    axes.set_axis_off()
    places, boxes = {}, {}
    for each in model.compartments:
        x, y, colour = _STAGES[each.stage]
        places[each.name] = place = np.array([x, y - _STRATUM * each.stratum])
        corner, width, depth = place - _BOX / 2, *_BOX
        box = FancyBboxPatch(tuple(corner), width, depth, "round,pad=0.02", ec=colour)
        box.set_facecolor((colour, 0.2))
        boxes[each.name] = axes.add_artist(box)
        _label(axes, place, each.symbol, fontsize=10, bbox=None)
    for number, name in enumerate(model.strata if len(model.strata) > 1 else ()):
        axes.text(figures.WIDTH - 0.1, 0.55 - _STRATUM * number, name, weight="bold", ha="right")

    for flow in (flow for flow in model.flows if _drawn(model, flow)):
        start, end = places[flow.source], places[flow.target]
        style: dict[str, Any] = _ARROW | {
            "patchA": boxes[flow.source],
            "patchB": boxes[flow.target],
        }
        if flow.fatal:
            end, style["patchB"] = start + np.array([-0.25, 0.5]), None
            _label(axes, end + np.array([-0.12, 0.06]), latex(model, flow.rate))
        elif flow.kind in _RETURNS:
            bend = _bend(flow, start, end)
            style |= {"connectionstyle": f"arc3,rad={bend}", "linestyle": (0, (3, 2))}
            style |= {"color": figures.GREY, "zorder": 0}
        else:
            _rate(axes, model, flow, start, end, style)
        axes.add_artist(FancyArrowPatch(tuple(start), tuple(end), **style))
    return figure


def _drawn(model: Model, flow: Flow) -> bool:
    """HIV moves people out of every compartment alike, so it is drawn for the first alone."""
    stage = model.compartments[model.names.index(flow.source)].stage
    return flow.kind not in _UNDRAWN and (flow.kind != "hiv" or stage == "U")


def _bend(flow: Flow, start: Floats, end: Floats) -> float:
    """Return the curvature that takes a long arrow above or below the boxes on its way."""
    if flow.kind == "self_cure":
        return 0.45
    return -0.58 if end[1] - start[1] > 0.8 else 0.27 if start[1] == end[1] else 0.36


def _rate(
    axes: Axes, model: Model, flow: Flow, start: Floats, end: Floats, style: dict[str, Any]
) -> None:
    """Label an arrow. One that runs backwards bends, to stay clear of its opposite."""
    crosses = start[0] > _STAGES["I"][0] and start[1] != end[1] and start[0] != end[0]
    place = start + (end - start) * (0.3 if crosses else 0.5)
    if end[0] < start[0]:
        style["connectionstyle"] = "arc3,rad=0.3"
        place = place + np.array([0, 0.3])
    _label(axes, place, latex(model, flow.rate))


def _label(axes: Axes, place: Floats, text: str, **style: Any) -> None:
    axes.text(place[0], place[1], f"${text}$", **_TEXT | style)
