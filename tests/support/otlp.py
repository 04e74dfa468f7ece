"""Exports of an OpenTelemetry source, in OTLP's JSON. Times are epoch milliseconds."""


def _attributes(pairs):
    return [{"key": key, "value": {"stringValue": value}} for key, value in pairs.items()]


def _point(start, end, labels, **numbers):
    times = {"startTimeUnixNano": round(start * 10**6), "timeUnixNano": round(end * 10**6)}
    return {"dataPoints": [times | numbers | {"attributes": _attributes(labels)}]}


def gauge(name, time, value):
    return {"name": name, "gauge": _point(0, time, {}, asDouble=value)}


def delta(name, start, end, count, monotonic=True, **labels):
    declared = {"aggregationTemporality": 1, "isMonotonic": monotonic}
    return {"name": name, "sum": _point(start, end, labels, asInt=count) | declared}


def cumulative(name, start, end, total):
    declared = {"aggregationTemporality": 2, "isMonotonic": True}
    return {"name": name, "sum": _point(start, end, {}, asInt=total) | declared}


def delta_histogram(name, start, end, count, total):
    point = _point(start, end, {}, count=count, sum=total)
    return {"name": name, "histogram": point | {"aggregationTemporality": 1}}


def summary(name, start, end, count, total):
    return {"name": name, "summary": _point(start, end, {}, count=count, sum=total)}


def export(metrics, **resource):
    group = {"resource": {"attributes": _attributes(resource)}}
    return {"resourceMetrics": [group | {"scopeMetrics": [{"metrics": list(metrics)}]}]}
