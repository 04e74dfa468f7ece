// The charts of a series' past. They share one time axis and zoom together.
"use strict";

const STANDING_COLOURS = [
  "#8b97a8", "#e9a23b", "#f5d488", "#d9734e", "#f0b4a0", "#b85c8a",
  "#dfb0d0", "#9a8358", "#cfc39c", "#7f9a48", "#c2d48a", "#c3cad4",
];

const UNLABELLED = { hoverinfo: "skip", hovertemplate: null };

let drawn = null;
let zoom = null;

const themed = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const themedLegend = (colours) => Object.entries(colours).map(([label, colour]) => [label, themed(colour)]);

// plotly reads some HTML, and its own %{...} templates, in names.
const plain = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

// From deep blue for the oldest cohort to pale green for the youngest.
function cohortColour(index, count) {
  const youth = count > 1 ? index / (count - 1) : 0;
  return `hsl(${Math.round(228 - 78 * youth)}, 58%, ${Math.round(36 + 36 * youth + 5 * (index % 2))}%)`;
}

// A point arrives as an array, in the order of `Point` in chart.py.
function readPoint([time, step, value, expected, lower, upper, score, anomaly, regret, bound, , , usual]) {
  return { time, step, value, expected, lower, upper, score, anomaly, regret, bound, usual };
}

// On a time axis, a tenth of the points would share a few pixels.
function isCrowded(points) {
  const tenth = Math.ceil(points.length / 10);
  const least = Math.max(1, points.at(-1).time - points[0].time) / 500;
  return points.slice(tenth).some((point, index) => point.time - points[index].time < least);
}

// Dates where the series has usable ones, otherwise steps. A series that is silent gets room to show it.
// With a `span` the axis is of dates, and begins no longer than that before the last point.
function timeAxis(points, steps, isSilent, span) {
  const [first, last] = [points[0], points.at(-1)];
  const room = { time: last.time + (last.time - first.time) / 10, step: last.step + (last.step - first.step) / 10 };
  const all = [...points, ...steps];
  if (isSilent && room.time > all.at(-1).time) all.push(room);
  const dated = all.every((point) => isDate(point.time)) && (span !== undefined || !isCrowded(points));
  const place = dated ? (point) => dateText(point.time) : (point) => point.step;
  if (zoom && typeof zoom[0] !== typeof place(all[0])) zoom = null;
  const end = place(all.at(-1));
  const start = place(dated && last.time - first.time > span ? { time: last.time - span } : first);
  return { dated, place, end, type: dated ? "date" : "linear", range: zoom ?? [start, end] };
}

// Fit the values in view. An interval may widen that by half, so that one wild one cannot flatten the rest.
function valueRange(points, axis) {
  const inView = points.filter((point) => axis.place(point) >= axis.range[0] && axis.place(point) <= axis.range[1]);
  const column = (name) => inView.map((point) => point[name]).filter(Number.isFinite);
  const values = [...column("value"), ...column("usual")];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = high - low;
  if (!(span > 0 && Number.isFinite(span))) return { autorange: true };
  const bottom = Math.max(Math.min(low, ...column("lower")), low - span / 2);
  const top = Math.min(Math.max(high, ...column("upper")), high + span / 2);
  return { range: [bottom - span / 20, top + span / 20] };
}

function line(points, axis, field, name, style, more = {}) {
  const x = points.map(axis.place);
  const y = points.map((point) => point[field]);
  const text = y.map((value) => number(value, 7));
  return { x, y, text, name, mode: "lines", line: { simplify: false, ...style }, hovertemplate: "%{text}", ...more };
}

function interval(points, axis, color) {
  const known = points.filter((point) => point.lower !== null && point.upper !== null);
  const text = known.map(intervalText);
  return [
    line(known, axis, "lower", "", { width: 0 }, UNLABELLED),
    line(known, axis, "upper", "interval", { width: 0 }, { text, fill: "tonexty", fillcolor: color }),
  ];
}

// Forecasts, joined to the last value, in a band that widens from it.
function fan(last, forecasts, axis) {
  const joined = [{ ...last, lower: last.value, upper: last.value }, ...forecasts];
  return [
    ...interval(joined, axis, themed("ahead-band")).map((trace) => ({ ...trace, ...UNLABELLED })),
    line(joined, axis, "value", "", { color: themed("ahead"), width: 2 }, UNLABELLED),
    line(forecasts, axis, "value", "forecast", {}, {
      mode: "markers",
      marker: { color: themed("ahead"), size: forecasts.length > 8 ? 2 : 7 },
      text: forecasts.map((point) => `${number(point.value)} (${intervalText(point)})`),
      cliponaxis: false,
    }),
  ];
}

function plotIn(place, traces, axis, yaxis, shapes, more = {}) {
  const grid = { gridcolor: themed("rule"), zeroline: false };
  const spike = { spikecolor: themed("muted"), spikethickness: -2, spikedash: "solid" };
  const layout = {
    margin: { l: isNarrow() ? 40 : 56, r: 12, t: 8, b: 34 },
    paper_bgcolor: themed("card"),
    plot_bgcolor: themed("card"),
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: themed("muted") },
    hoverlabel: { bordercolor: themed("rule"), font: { color: themed("ink"), size: 11 }, namelength: -1 },
    hovermode: "x unified",
    showlegend: false,
    shapes,
    xaxis: { ...grid, ...spike, type: axis.type, range: [...axis.range], fixedrange: Boolean(axis.fixed), tickangle: 0, nticks: isNarrow() ? 4 : 0 },
    yaxis: { ...grid, fixedrange: true, exponentformat: "SI", ticklabelstandoff: 6, automargin: true, ...yaxis },
    ...more,
  };
  // On a touch screen a drag must scroll the page.
  if (isTouch()) layout.dragmode = false;
  Plotly.react(place, traces, layout, { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" });
}

function legendItem([label, colour]) {
  const swatch = element("i", "");
  swatch.style.background = colour;
  return element("li", "", swatch, label);
}

function plot(id, traces, axis, yaxis, legend, shapes = []) {
  const fresh = !byId(id).data;
  plotIn(byId(id), traces, axis, yaxis, shapes);
  if (fresh) byId(id).on("plotly_relayout", followZoom);
  byId(`${id}-legend`).replaceChildren(...legend.map(legendItem));
}

function followZoom(change) {
  if ("xaxis.range[0]" in change) zoom = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
  else if (change["xaxis.autorange"]) zoom = null;
  else return;
  drawCharts(drawn);
}

function plotForecast(chart, points, steps, axis) {
  const flagged = points.filter((point) => point.anomaly);
  const width = points.length > 1500 ? 0.8 : 1.3;
  const traces = [
    ...interval(points, axis, themed("band")),
    line(points, axis, "expected", "expected", { color: themed("accent"), width }),
    line(points, axis, "usual", "usual", { color: themed("muted"), width: 1.5, dash: "dot" }),
    line(points, axis, "value", "value", { color: themed("ink"), width }),
    ...fan(points.at(-1), steps, axis),
    line(flagged, axis, "value", "anomaly", {}, {
      mode: "markers",
      marker: { color: themed("alarm"), size: flagged.length > 30 ? 7 : 10, line: { color: themed("card"), width: 1.5 } },
      text: flagged.map((point) => `score ${number(point.score, 3)}`),
      cliponaxis: Boolean(zoom),
    }),
  ];
  const legend = { value: "ink", expected: "accent", interval: "band", forecast: "ahead", anomaly: "alarm" };
  if (chart.incidents.some(({ kind }) => kind !== "silent")) Object.assign(legend, { incident: "incident", usual: "muted" });
  if (chart.incidents.some(({ kind }) => kind === "silent")) legend.silent = "silence";
  if (chart.muted.length) legend.muted = "muting";
  if (chart.labelled.length) legend.labelled = "warning";
  plot("forecast", traces, axis, valueRange([...points, ...steps], axis), themedLegend(legend), incidentShapes(chart, points, axis));
}

function plotWeights(chart, axis) {
  const x = chart.weight_times.map((time, index) => axis.place({ time, step: chart.weight_steps[index] }));
  const cohorts = chart.bands.filter((band) => band.grown);
  const colours = chart.bands.map((band, index) =>
    band.grown ? cohortColour(cohorts.indexOf(band), cohorts.length) : STANDING_COLOURS[index % STANDING_COLOURS.length]);
  const traces = chart.bands.map((band, index) => ({
    x,
    y: band.weights,
    stackgroup: "weights",
    mode: "lines",
    line: { width: 0 },
    fillcolor: colours[index],
    hoverinfo: "skip",
  }));
  // One label with the heaviest bands: a row for each band would not fit.
  const text = x.map((_, column) => chart.bands
    .map((band, index) => ({ weight: band.weights[column], label: band.label, colour: colours[index] }))
    .sort((a, b) => b.weight - a.weight)
    .slice(0, 5)
    .map(({ weight, label, colour }) => `<span style="color:${colour}">■</span> ${percent(weight)} ${plain(label)}`)
    .join("<br>"));
  traces.push({ x, y: x.map(() => 0.5), text, mode: "none", hovertemplate: "%{text}<extra></extra>" });
  plot("weights", traces, axis, { range: [0, 1], tickformat: ".0%", dtick: 0.5 },
    chart.bands.map((band, index) => [band.label, colours[index]]));
}

function plotRegret(points, axis) {
  const traces = [
    line(points, axis, "bound", "bound", { color: themed("warning"), width: 1.6 }),
    line(points, axis, "regret", "regret", { color: themed("accent"), width: 1.6 }, { fill: "tozeroy", fillcolor: themed("band") }),
  ];
  plot("regret", traces, axis, { rangemode: "tozero", nticks: 4 }, themedLegend({ regret: "accent", bound: "warning" }));
}

function drawCharts(chart) {
  drawn = chart;
  const points = chart.points.map(readPoint);
  const steps = chart.forecast.map((point, index) => ({ ...point, time: point.timestamp, step: points.at(-1).step + index + 1 }));
  const axis = timeAxis(points, steps, chart.incidents.some((each) => isOpen(each) && each.kind === "silent"), chart.span);
  const zooming = isTouch() ? "" : ` · ${zoom ? "double-click to zoom out" : "drag to zoom"}`;
  byId("hint").textContent = `${axis.dated ? "UTC" : "by step"}${zooming}`;
  plotForecast(chart, points, steps, axis);
  plotAhead(chart, points);
  plotWeights(chart, axis);
  plotRegret(points, axis);
}

function resetZoom() {
  zoom = null;
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawn && byId("forecast").offsetParent && drawCharts(drawn));
