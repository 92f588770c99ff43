"""Draw the studies' figures as PNG files."""

import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from colamon_sim._verify._report import Figure, Panel

PANEL_INCHES = (6.0, 3.8)
DOTS_PER_INCH = 110


def draw(figure: Figure, folder: Path) -> Path:
    count = len(figure.panels)
    columns = count if count <= 3 else 2
    rows = math.ceil(count / columns)
    size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.4)
    canvas = Canvas(figsize=size, layout="constrained")
    canvas.suptitle(figure.title)
    for index, panel in enumerate(figure.panels, start=1):
        _fill(canvas.add_subplot(rows, columns, index), panel)
    path = folder / f"{figure.name}.png"
    canvas.savefig(path, dpi=DOTS_PER_INCH)
    return path


def _fill(axes: Axes, panel: Panel) -> None:
    for line in panel.lines:
        axes.plot(line.x, line.y, line.style, label=line.label, linewidth=1.3, markersize=4)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(panel.title, fontsize="medium")
    if "x" in panel.log:
        axes.set_xscale("log")
    if "y" in panel.log:
        axes.set_yscale("log", nonpositive="mask")
    if panel.y_least is not None:
        axes.set_ylim(panel.y_least, 2 * axes.dataLim.y1)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", framealpha=0.9)
