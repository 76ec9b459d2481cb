import numpy as np
from numpy.typing import ArrayLike, NDArray

def insert_cycles(
    levels: ArrayLike, residue: int, falls_first: bool, falling: ArrayLike, uniforms: ArrayLike
) -> NDArray[np.intp]: ...
def walk_chain(cumulative: ArrayLike, state: int, uniforms: ArrayLike) -> NDArray[np.intp]: ...
