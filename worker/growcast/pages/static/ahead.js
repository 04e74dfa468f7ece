// The forecasts at each lead time, and the limit. They have a time axis of their own, as a lead can be
// far longer or far shorter than the past that the other charts show.
"use strict";

const LEAST_PAST_POINTS = 30;

function leadText(seconds) {
  const [unit, size] = [["d", 86400], ["h", 3600], ["m", 60]].find(([, each]) => seconds % each === 0) ?? ["s", 1];
  return `${seconds / size}${unit}`;
}

const limitText = (left) => (left <= 0 ? "reached" : `in ${durationText(left)}`);

function limitFacts({ limit, reaches_limit: reaches, points }) {
  if (limit === null) return [];
  if (reaches === null) return [["Limit", number(limit), "not in sight"]];
  return [["Limit", limitText(reaches - readPoint(points.at(-1)).time), `${number(limit)} at ${shortDate(reaches)}`, "warning"]];
}

// A limit is left out of view where it would flatten the rest.
function isLimitInView(limit, points) {
  const levels = points.flatMap(({ value, lower, upper }) => [value, lower, upper]).filter(Number.isFinite);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  return limit !== null && Math.abs(limit - (low + high) / 2) <= 3 * (high - low);
}

function plotAhead(chart, points) {
  const last = points.at(-1);
  const leads = chart.ahead.map((point) => ({ ...point, time: point.timestamp })).sort((a, b) => a.time - b.time);
  const known = leads.filter((point) => point.value !== null);
  showTable("ahead-card", ["Lead", "Time", "Forecast", "Interval"], leads.map((point) =>
    [leadText(point.lead), shortDate(point.time), number(point.value), intervalText(point)]));
  byId("ahead").hidden = !known.length || ![...points, ...leads].every((point) => isDate(point.time));
  if (byId("ahead").hidden) return;

  const longest = leads.at(-1).time - last.time;
  const past = points.filter((point, index) => point.time >= last.time - longest || index >= points.length - LEAST_PAST_POINTS);
  const isNear = chart.reaches_limit !== null && chart.reaches_limit <= last.time + 3 * longest;
  const reached = isNear ? [{ time: chart.reaches_limit, value: chart.limit }] : [];
  const end = Math.max(leads.at(-1).time, ...reached.map((point) => point.time));
  const axis = { place: (point) => dateText(point.time), type: "date", range: [past[0].time, end + longest / 50].map(dateText), fixed: true };
  const level = isNear || isLimitInView(chart.limit, [...past, ...known]) ? [past[0].time, end].map((time) => ({ time, value: chart.limit })) : [];
  const traces = [
    line(past, axis, "value", "value", { color: themed("ink"), width: 1.3 }),
    ...fan(last, known, axis),
    line(level, axis, "value", "limit", { color: themed("warning"), width: 1.5, dash: "dash" }, UNLABELLED),
    line(reached, axis, "value", "reaches the limit", {}, { mode: "markers", marker: { color: themed("warning"), size: 10, symbol: "diamond" } }),
  ];
  const legend = { value: "ink", forecast: "ahead", interval: "ahead-band", ...(level.length ? { limit: "warning" } : {}) };
  plot("ahead", traces, axis, { autorange: true }, themedLegend(legend));
}
