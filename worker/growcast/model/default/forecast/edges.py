"""Sharp edges that a cycle foresees, such as the start of an hourly job or December's sales.

They are too rare for the weights, which go to the experts that do best in between.
"""

from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.experts import Inputs
from growcast.model.default.forecast.season import SeasonalTerms
from growcast.model.default.forecast.seasons import Terms

_SHARP = 4.0
"""An edge is a change of more than so many scales."""
_NEAR = 0.25
"""A forecast or a value agrees with an edge if it is within this part of it."""
_TRUST_RATE = 0.4
_TRUSTED = 0.5


class Edges:
    trust: Annotated[Floats, len(Terms._fields)]
    """For each cycle, the running share of its edges that halved the experts' error."""
    plain_forecast: float
    """The last forecast as it would have been without an edge."""


@inner
def _edge(terms: SeasonalTerms, scale: float, last: float) -> float:
    """The change that a cycle foresees, if it is an edge; else 0."""
    change = terms.level + terms.next - last
    sharp = min(abs(change), abs(terms.next - terms.last)) > _SHARP * scale
    return change if terms.ready and sharp else 0.0


@inner
def trusted_edge(edges: Edges, inputs: Inputs, last: float) -> float:
    """That of the most trusted cycle that foresees one, or 0."""
    found, best = 0.0, _TRUSTED
    for i, terms in enumerate(inputs.terms[:]):
        if edges.trust[i] > best and _edge(terms, inputs.scale, last):
            found, best = _edge(terms, inputs.scale, last), edges.trust[i]
    return found


@inner
def learn_edges(edges: Edges, inputs: Inputs, last: float, value: float) -> bool:
    """Say whether a value is on the far side of an edge that was foreseen."""
    foreseen = False
    for i, terms in enumerate(inputs.terms[:]):
        edge = _edge(terms, inputs.scale, last)
        if edge:
            error = abs(value - last - edge)
            better = 2 * error < abs(value - edges.plain_forecast)
            foreseen |= error < _NEAR * abs(edge)
            edges.trust[i] += _TRUST_RATE * (better - edges.trust[i])
    return foreseen


@inner
def apply_edge(edge: float, last: float, forecast: float) -> float:
    """The forecast, unless it overlooks the edge."""
    return last + edge if edge and abs(last + edge - forecast) > _NEAR * abs(edge) else forecast
