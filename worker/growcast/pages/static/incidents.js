// Incidents in words, and as shading on the chart.
"use strict";

const KIND_TEXT = { high: "too high", low: "too low", noisy: "noisy", flat: "flat", silent: "silent" };
const kindText = (kind) => KIND_TEXT[kind] ?? kind;
const isOpen = (incident) => incident.until === null;

// A level's figures, unless they would not bear out its kind, as where a job has failed to come.
// What is usual is given to the peak's precision, so that a trace of an old spike reads as 0.
function levelFigures({ kind, value, peak: furthest, usual_at_peak: usual }) {
  // As what is usual moves, the latest value can be more extreme than the one that was furthest from it.
  const peak = [furthest, value].every(Number.isFinite) ? (kind === "high" ? Math.max : Math.min)(furthest, value) : furthest;
  if (!(Number.isFinite(peak) && Number.isFinite(usual) && { high: peak > usual, low: peak < usual }[kind])) return null;
  const digits = digitsFor(peak, usual, 4);
  const text = (each) => number(Math.abs(each) < Math.abs(peak) / 10 ** digits ? 0 : each, digits);
  return { peak: text(peak), usual: text(usual), text };
}

// An incident stays open for a while after a spike, so the latest value would not explain it.
function figuresText(incident) {
  const figures = incident && levelFigures(incident);
  return figures && `reached ${figures.peak}, usually ${figures.usual}`;
}

function incidentSentence(incident) {
  const { kind, since, value, silent_series } = incident;
  const start = `Open incident: ${kindText(kind)} since ${shortDate(since)} UTC.`;
  if (silent_series) return `${start} The source has stopped as a whole, with ${number(silent_series)} series.`;
  if (kind === "silent") return value === null ? start : `${start} The last value was ${number(value)}.`;
  const figures = levelFigures(incident);
  if (!figures) return `${start} It is now ${number(value)}.`;
  return `${start} It reached ${figures.peak} where ${figures.usual} is usual, and is now ${figures.text(value)}.`;
}

// Takes the series' incidents, oldest first. A source that has stopped has one on each partition.
function showIncidents(incidents) {
  const open = incidents.filter(isOpen);
  const total = open.reduce((count, each) => count + each.silent_series, 0);
  const told = total ? [{ ...open[0], silent_series: total }] : open;
  byId("open").replaceChildren(...told.map((each) => element("p", "", incidentSentence(each))));
  showTable("incidents", ["Since", "Kind", "Lasted", "Peak", "Usual", "Evidence"], incidents.toReversed().map((each) => [
    isDate(each.since) ? dateText(each.since).slice(0, 19) : "",
    kindText(each.kind),
    isOpen(each) ? element("b", "alarm", "open") : `${durationText(each.until - each.since)}${each.reason ? `, ${each.reason}` : ""}`,
    ...(each.kind === "silent" ? ["–", "–"] : [number(each.peak), number(each.usual_at_peak)]),
    each.evidence ?? "–",
  ]));
}

// A rectangle for each span of time in view. An open one reaches to the chart's edge.
function shading(spans, points, axis, style) {
  const nearest = (time) => points.find((point) => point.time >= time) ?? points.at(-1);
  const place = (time) => axis.place(axis.dated && isDate(time) ? { time } : nearest(time));
  return spans.filter(({ until }) => until === null || until >= points[0].time).map(({ since, until }) => ({
    type: "rect",
    yref: "paper",
    y0: 0,
    y1: 1,
    x0: place(since),
    x1: until === null ? axis.end : place(until),
    layer: "below",
    ...style,
  }));
}

function incidentShapes(chart, points, axis) {
  const fill = (colour) => ({ fillcolor: themed(colour), line: { color: themed(colour), width: 1 } });
  const silent = (incident) => incident.kind === "silent";
  const asSpan = ([since, until]) => ({ since, until });
  return [
    ...shading(chart.muted.map(asSpan), points, axis, fill("muting")),
    ...shading(chart.incidents.filter((each) => !silent(each)), points, axis, fill("incident")),
    ...shading(chart.incidents.filter(silent), points, axis, fill("silence")),
    ...shading(chart.labelled.map(asSpan), points, axis, { ...fill("warning"), y0: 0.97, layer: "above" }),
  ];
}
