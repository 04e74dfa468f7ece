"""Which expert leaves a full ensemble, in the default model and in `Combiner`."""

import math

from growcast.model.arrays import Floats
from growcast.model.compiled import compiled


@compiled
def choose_leaver(births: Floats, start: int, end: int, step: float, epoch: float) -> int:
    """Of the experts from `start` up to `end`, the one whose neighbours are closest in log age.

    `births` is oldest first, and an expert born at `step` is the last one's neighbour. An age
    counts the epoch that the expert learned from before its birth.
    """
    leaver, closest = end - 1, math.inf
    for i in range(start, end):
        younger = births[i + 1] if i + 1 < len(births) else step
        ratio = (step - births[i - 1] + epoch) / (step - younger + epoch)
        if ratio < closest:
            leaver, closest = i, ratio
    return leaver
