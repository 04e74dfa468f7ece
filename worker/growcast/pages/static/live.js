// The live page: asks the server once a second.
"use strict";

let latestRequest = 0;
let shownChart = "";
let dragging = false;

async function ask(path, query) {
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function showStatus(text, className) {
  Object.assign(byId("status"), { textContent: `● ${text}`, className });
}

function liveFacts(chart) {
  const points = chart.points.map(readPoint);
  const last = points.at(-1);
  const flagged = points.filter((point) => point.anomaly);
  const next = chart.forecast[0] ?? {};
  return [
    ["Value", number(last.value), `at ${shortDate(last.time)}`],
    ["Next", number(next.value), intervalText(next)],
    ["Anomalies", number(flagged.length), flagged.length ? `last ${shortDate(flagged.at(-1).time)}` : "none flagged", flagged.length ? "alarm" : ""],
    ...limitFacts(chart),
    ...ensembleFacts(chart),
  ];
}

function show(listing, name, chart, incidents) {
  const overflow = listing.full ? " Not all series fit here; those with incidents get a place." : "";
  byId("totals").textContent = `${number(listing.series)} series, ${number(listing.open)} with an open incident, ${number(listing.anomalous)} with recent anomalies.${overflow}`;
  showList(listing.entries, listing.matching, name);
  const state = JSON.stringify([name, chart?.points.length, chart?.points.at(-1), incidents]);
  if (state === shownChart || dragging) return;
  shownChart = state;
  const notice = name === null ? "Waiting for the first forecast…" : "No recent forecasts for this series.";
  showSeries(name, chart ? liveFacts(chart) : [], incidents, chart, notice);
}

async function refresh() {
  const request = ++latestRequest;
  let listing, name, chart, incidents;
  try {
    listing = await ask("series", { search: byId("search").value });
    name = chosenSeries() ?? listing.entries[0]?.name ?? null;
    chart = name === null ? null : await ask("chart", { series: name });
    incidents = chart?.incidents ?? (name === null ? [] : await ask("incidents", { series: name }));
  } catch {
    showStatus("disconnected", "alarm");
    return;
  }
  if (request !== latestRequest) return;
  // Stay on this series when the list's order changes.
  if (name !== null && chosenSeries() === null) history.replaceState(null, "", linkTo(name));
  showStatus("live", "good");
  show(listing, name, chart, incidents);
}

async function poll() {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, 1000);
  }
}

byId("charts").addEventListener("pointerdown", (event) => (dragging = event.button === 0));
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (dragging = false));
onChoice(refresh);
poll();
