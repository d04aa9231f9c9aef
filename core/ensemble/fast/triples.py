"""Vectors and matrices of size three as tuples, which a kernel keeps in registers."""

from core.jit import inline
from core.model import Array

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]


@inline
def _row(stack: Array, k: int, i: int) -> Vector:
    return stack[k, i, 0], stack[k, i, 1], stack[k, i, 2]


@inline
def load(stack: Array, k: int) -> Matrix:
    return _row(stack, k, 0), _row(stack, k, 1), _row(stack, k, 2)


@inline
def save(M: Matrix, stack: Array, k: int) -> None:
    stack[k, 0, 0], stack[k, 0, 1], stack[k, 0, 2] = M[0]
    stack[k, 1, 0], stack[k, 1, 1], stack[k, 1, 2] = M[1]
    stack[k, 2, 0], stack[k, 2, 1], stack[k, 2, 2] = M[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def times(M: Matrix, v: Vector) -> Vector:
    return dot(M[0], v), dot(M[1], v), dot(M[2], v)


@inline
def plus(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@inline
def transposed(M: Matrix) -> Matrix:
    return (M[0][0], M[1][0], M[2][0]), (M[0][1], M[1][1], M[2][1]), (M[0][2], M[1][2], M[2][2])


@inline
def less_outer(M: Matrix, a: Vector, b: Vector) -> Matrix:
    return plus(M[0], -a[0], b), plus(M[1], -a[1], b), plus(M[2], -a[2], b)


@inline
def sandwich(G: Matrix, P: Matrix, scale: float, v: Vector) -> Matrix:
    """G P G' + scale · v v', exactly symmetric."""
    a = plus(times(G, times(P, G[0])), scale * v[0], v)
    b = plus(times(G, times(P, G[1])), scale * v[1], v)
    return a, (a[1], b[1], b[2]), (a[2], b[2], dot(G[2], times(P, G[2])) + scale * v[2] * v[2])
