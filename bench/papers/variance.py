"""The analysis of variance by two factors, with equally many observations in each cell."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, inf, lgamma, log
from statistics import mean


@dataclass
class Effect:
    squares: float
    freedom: int
    f: float
    p: float


def analyse(cells: list[list[list[float]]]) -> list[Effect]:
    """The effects of the rows, of the columns and of both together. Each cell needs two observations or more.

    >>> [(e.squares, e.freedom, e.f, round(e.p, 4)) for e in analyse([[[1, 3], [3, 5]], [[5, 7], [11, 13]]])]
    [(72.0, 1, 36.0, 0.0039), (32.0, 1, 16.0, 0.0161), (8.0, 1, 4.0, 0.1161)]
    """
    rows, columns, count = len(cells), len(cells[0]), len(cells[0][0])
    means = [[float(mean(cell)) for cell in row] for row in cells]
    grand = mean(value for row in means for value in row)
    by_row = count * columns * sum((mean(row) - grand) ** 2 for row in means)
    by_column = count * rows * sum((mean(column) - grand) ** 2 for column in zip(*means, strict=True))
    by_both = count * sum((value - grand) ** 2 for row in means for value in row) - by_row - by_column
    within = sum((value - mean(cell)) ** 2 for row in cells for cell in row for value in cell)
    error_freedom = rows * columns * (count - 1)

    def effect(squares: float, freedom: int) -> Effect:
        f = squares / freedom / (within / error_freedom) if within else inf
        return Effect(
            squares,
            freedom,
            f,
            beta_share(error_freedom / (error_freedom + freedom * f), error_freedom / 2, freedom / 2),
        )

    return [effect(by_row, rows - 1), effect(by_column, columns - 1), effect(by_both, (rows - 1) * (columns - 1))]


def beta_share(x: float, a: float, b: float) -> float:
    """The regularised incomplete beta function, by its hypergeometric series on the side where that converges fast."""
    if not 0 < x < 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - beta_share(1 - x, b, a)
    total, term, step = 0.0, 1.0, 0
    while term > 1e-15 * total:
        total += term
        term *= x * (a + b + step) / (a + 1 + step)
        step += 1
    return total / a * exp(a * log(x) + b * log(1 - x) + lgamma(a + b) - lgamma(a) - lgamma(b))
