"""The block-angular matrix: the coupling rows on top, and a block for each wagon type."""

from itertools import pairwise

import numpy as np
from numpy import ndarray

from wagonflow.figures.drawing import Drawing, NothingToDraw, Trace
from wagonflow.figures.style import INK, colour, plain, tint
from wagonflow.plan import Plan
from wagonflow.text import counted


def draw_matrix(plan: Plan) -> Drawing:
    """Cells are drawn as shapes, not as an image, so that they stay sharp in a paper."""
    shape = plan._structure
    if shape is None:
        raise NothingToDraw(
            "The paths method never builds the block-angular matrix. The decomposition method does."
            if plan.method == "paths"
            else "The model was not split into blocks, so there is no matrix to draw."
        )
    rows, columns = list(pairwise(shape.row_edges)), list(pairwise(shape.column_edges))
    height, width = shape.nonzeros.shape
    shades = {name: colour(k) for k, name in enumerate(plan.problem.wagons)}
    frames, cells = [], []
    for i, (top, bottom) in enumerate(rows):
        name, shade = (shape.names[i], shades.get(shape.names[i], colour(i))) if i else ("coupling rows", INK)
        left, right = columns[i] if i else (0, width)
        size = f"{counted(shape.rows[i], 'row')} × {counted(shape.columns[i] if i else sum(shape.columns), 'column')}"
        entries = shape.nonzeros[top:bottom]
        frames.append(
            _boxes([(left, right, top, bottom)], tint(shade, 0.1))
            | {"name": f"{plain(name, 24)}: {size}", "line": {"color": shade, "width": 1}, "hoveron": "fills"}
            | {
                "text": f"<b>{plain(name)}</b><br>{size}<br>{counted(int(entries.sum()), 'nonzero')}",
                "hoverinfo": "text",
            }
        )
        runs = [(start, end, top + row, top + row + 1) for row, start, end in _runs(entries > 0)]
        cells.append(
            _boxes(runs, shade) | {"line": {"width": 0, "simplify": False}, "showlegend": False, "hoverinfo": "skip"}
        )
    axis = {"showticklabels": False, "showgrid": False, "constrain": "domain"}
    layout = {
        "height": 560,
        "xaxis": axis | {"range": [-0.5, width + 0.5], "title": {"text": "variables"}, "domain": [0, 0.66]},
        "yaxis": axis | {"range": [height + 0.5, -0.5], "title": {"text": "constraints"}},
        "legend": {
            "orientation": "v",
            "x": 0.68,
            "yanchor": "top",
            "itemclick": False,
            "itemdoubleclick": False,
        },
    }
    caption = "The coupling rows go to the master, and each block is one wagon type's subproblem. "
    if (height, width) == (sum(shape.rows), sum(shape.columns)):
        caption += "Each mark is a nonzero."
    else:
        caption += "Each mark holds one nonzero or more, and small blocks are drawn larger than life."
    return Drawing([*frames, *cells], layout, caption)


def _runs(filled: ndarray) -> list[tuple[int, int, int]]:
    """The row, start and end of each unbroken stretch of filled cells."""
    rows, edges = np.nonzero(np.diff(filled, axis=1, prepend=False, append=False))
    return list(zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _boxes(boxes: list[tuple[int, int, int, int]], shade: str) -> Trace:
    x = [value for left, right, _, _ in boxes for value in (left, right, right, left, left, None)]
    y = [value for _, _, top, bottom in boxes for value in (top, top, bottom, bottom, top, None)]
    return {"x": x, "y": y, "mode": "lines", "fill": "toself", "fillcolor": shade}
