"""A figure that a notebook shows. It is apart from the rest because matplotlib is slow to load."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A plain Figure is shown only once pyplot is in use, and pyplot keeps every figure open."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()
