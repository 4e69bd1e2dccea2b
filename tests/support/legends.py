"""Whether every curve of a figure can be found in a legend."""

from matplotlib.colors import to_hex
from matplotlib.lines import Line2D


def unnamed_curves(figure):
    """The looks of the lines that no legend shows. A black entry stands for its style of line in any colour."""
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    handles = [handle for legend in legends for handle in legend.legend_handles if isinstance(handle, Line2D)]
    named = {(to_hex(handle.get_color()), handle.get_linestyle()) for handle in handles}
    curves = [line for axes in figure.axes for line in axes.lines if line.get_linestyle() != "None"]
    looks = {(to_hex(line.get_color()), line.get_linestyle()) for line in curves}
    return {(colour, style) for colour, style in looks - named if ("#000000", style) not in named}
