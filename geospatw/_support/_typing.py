"""Type aliases shared by all layers."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Geometries: TypeAlias = NDArray[np.object_]
#: Row labels for messages: anything that an array of positions can index.
Labels: TypeAlias = Any
#: A column's name, a Series or an array.
Column: TypeAlias = Any
#: A `Weights`, or anything else that `attach` takes.
WeightsLike: TypeAlias = Any

Kind: TypeAlias = Literal["binary", "valued", "inverse_distance", "kernel"]
Metric: TypeAlias = Literal["euclidean", "manhattan", "chebyshev", "great_circle"]
#: The metrics in which points can be triangulated.
Surface: TypeAlias = Literal["euclidean", "great_circle"]
ContiguityMethod: TypeAlias = Literal["exact", "vertex"]
ContiguityWeight: TypeAlias = Literal["binary", "border"]
Ties: TypeAlias = Literal["break", "all"]
NanPolicy: TypeAlias = Literal["omit", "propagate", "raise"]
Alternative: TypeAlias = Literal["two-sided", "greater", "less", "folded"]
Islands: TypeAlias = Literal["drop", "keep"]
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"
