"""The one-step model's guesses for later times.

For the horizon that is a blend of the regressions, fed its own forecasts. For a lead time it is the
cycle that fits best.
"""

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.edges import apply_edge, trusted_edge
from growcast.model.default.forecast.experts import STANDING_COUNT, Inputs
from growcast.model.default.forecast.history import MEAN_RATE, bounds_of, within_range
from growcast.model.default.forecast.hour import LEVEL_RATE
from growcast.model.default.forecast.regressions import describe
from growcast.model.default.forecast.season import SeasonalTerms, level_rate
from growcast.model.default.forecast.seasons import Terms, seasonal_terms
from growcast.model.default.numerics import HUGE, clip, fill, push
from growcast.model.default.outlook import Outlook
from growcast.model.default.row import Body, Head, Options, Scratch, Tail
from growcast.model.default.time.calendar import DAY, WEEK, YEAR
from growcast.model.default.time.clock import Clock, instant_at
from growcast.model.least_squares import coefficient
from growcast.model.mixture import mix

_EVEN_SHARE = 0.1
"""Added to each regression's weight, which was earned one step ahead and swings too much."""
_UNSTABLE = 10.0
"""Once a shock has grown by this factor, the forecast falls back on that of the next step."""
_FADING = 8.0
"""Half of the present distance from a cycle is left after one part in so many of its period."""


@inner
def look_ahead(
    head: Head,
    body: Body,
    tail: Tail,
    options: Options,
    scratch: Scratch,
    inputs: Inputs,
    outlook: Outlook,
    at: int,
) -> None:
    """Fill in the guesses and bounds of row `at`. `inputs` are the next step's."""
    times, guesses, first = outlook.times[at], outlook.guesses[at], outlook.first_step
    outlook.bounds[at, 0], outlook.bounds[at, 1] = bounds_of(body.history)
    for column in range(first):
        guesses[column] = _by_cycle(head, body, options, inputs, float(times[column]))
    if first == len(times):
        return
    _blend(tail, int(head.expert_count), scratch)
    for i in range(len(tail.lags)):
        scratch.path[i], scratch.echo[i] = tail.lags[i], 0.0
    clock, seasons = head.clock, body.seasons
    hour, day, week, year, own = inputs.terms
    flat = Terms(_flat(hour), _flat(day), _flat(week), _flat(year), _flat(own))
    echo_inputs = Inputs(1.0, 0.0, 0.0, 0.0, 0.0, flat)
    value, echo = head.forecast, 1.0
    for column in range(first, len(times)):
        instant = instant_at(clock, options.calendar, float(times[column]))
        terms = seasonal_terms(seasons, clock, instant)
        inputs = _after(inputs, value, 0.0, terms, clock, seasons.period)
        shock = 1.0 if column == first else 0.0
        echo_inputs = _after(echo_inputs, echo, shock, flat, clock, seasons.period)
        edge = trusted_edge(body.edges, inputs, value)
        value = apply_edge(edge, value, _follow(inputs, scratch.path, value, scratch))
        value = within_range(body.history, value, column - first + 2)
        echo = _follow(echo_inputs, scratch.echo, echo, scratch)
        if not abs(echo) < _UNSTABLE:
            fill(scratch.blend, 0.0)
            value, echo = head.forecast, 1.0
        guesses[column] = value


@inner
def _by_cycle(head: Head, body: Body, options: Options, inputs: Inputs, time: float) -> float:
    clock, seasons, history = head.clock, body.seasons, body.history
    lead = time - clock.start - clock.time
    if lead < 1.5 * clock.step:
        return head.forecast
    forecast = head.forecast if lead < len(history.window) * clock.step else history.median
    instant = instant_at(clock, options.calendar, time)
    soon, then = inputs.terms, seasonal_terms(seasons, clock, instant)
    least = HUGE
    for size, period, first, last in (
        (seasons.day.size, float(DAY), soon.day, then.day),
        (seasons.week.size, float(WEEK), soon.week, then.week),
        (seasons.year.size, float(YEAR), soon.year, then.year),
        (seasons.own.size, seasons.period, soon.own, then.own),
    ):
        if last.ready and period > clock.step and size < least:
            distance = clip(head.forecast - first.level - first.next, -4 * size, 4 * size)
            forecast = last.level + last.next + distance / (1 + _FADING * lead / period)
            least = size
    return forecast


@inner
def _blend(tail: Tail, count: int, scratch: Scratch) -> None:
    members, blend = tail.members, scratch.blend
    fill(blend, 0.0)
    total = 0.0
    for i in range(STANDING_COUNT, count):
        weight, lane = members.weights[i] + _EVEN_SHARE, int(members.lanes[i])
        total += weight
        for k in range(len(blend)):
            blend[k] += weight * coefficient(scratch.fitting.coefficients, len(blend), lane, k)
    for k in range(len(blend)):
        blend[k] /= total


@inner
def _follow(inputs: Inputs, lags: Floats, value: float, scratch: Scratch) -> float:
    """Take a value as seen, and forecast the next."""
    push(lags, value)
    describe(inputs, lags, scratch.fitting.features)
    return value + inputs.scale * mix(scratch.blend, scratch.fitting.features)


@inner
def _flat(terms: SeasonalTerms) -> SeasonalTerms:
    return SeasonalTerms(terms.ready, 0.0, 0.0, 0.0, 0.0)


@inner
def _after(
    inputs: Inputs, value: float, error: float, coming: Terms, clock: Clock, period: float
) -> Inputs:
    """The inputs one step on, had `value` been seen. `coming` has the next profiles."""
    hour, day, week, year, own = inputs.terms
    terms = Terms(
        _terms_after(hour, value, hour.next + coming.hour.next, LEVEL_RATE),
        _terms_after(day, value, coming.day.next, level_rate(DAY, clock.step)),
        _terms_after(week, value, coming.week.next, level_rate(WEEK, clock.step)),
        _terms_after(year, value, coming.year.next, level_rate(YEAR, clock.step)),
        _terms_after(own, value, coming.own.next, level_rate(period, clock.step)),
    )
    mean = inputs.mean + MEAN_RATE * (value - inputs.mean)
    return Inputs(inputs.scale, mean, 0.0, error, inputs.low, terms)


@inner
def _terms_after(terms: SeasonalTerms, value: float, profile: float, rate: float) -> SeasonalTerms:
    level = terms.level + rate * (value - terms.level - terms.next)
    return SeasonalTerms(terms.ready, level, terms.next - terms.last, terms.next, profile)
