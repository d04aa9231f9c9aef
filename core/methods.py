"""The methods, by their label on the ``method`` axis."""

from core.ensemble.method import Ensemble
from core.kalman.method import Kalman
from core.method import Method

METHODS: dict[str, Method] = {
    "kalman": Kalman(),
    "ensemble": Ensemble(),
}
