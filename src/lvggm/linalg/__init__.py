"""Linear algebra that knows nothing of the statistical model."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Operator = Callable[[Array], Array]
"""A symmetric matrix, given by its product with a block of columns."""
