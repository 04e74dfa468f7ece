// The live page's view of the list of series, and of the chosen one.
"use strict";

const SERIES_RANGES = { ...RANGES, all: Infinity };
const FEW_POINTS = 30;

let shownChart = "";

function liveFacts(chart) {
  const points = chart.points.map(readPoint);
  const last = points.at(-1);
  const flagged = points.filter((point) => point.anomaly);
  const next = chart.forecast[0] ?? {};
  return [
    ["Value", number(last.value), `at ${shortDate(last.time)}`],
    ["Next", number(next.value), intervalText(next)],
    ["Anomalies", number(flagged.length), flagged.length ? `last ${shortDate(flagged.at(-1).time)}` : "none flagged", flagged.length ? "alarm" : ""],
    ...chart.muted.filter(([, until]) => until === null).map(() => ["Maintenance", "muted", "no incident opens"]),
    ...limitFacts(chart),
  ];
}

// Unless a range is chosen it is the week, or all there is of a series that has few values in one.
async function fetchChart(series) {
  const isChosen = Object.hasOwn(SERIES_RANGES, chosen("range"));
  const inRange = async (range) => ({ range, chart: await ask("chart", { series, range }) });
  const found = await inRange(isChosen ? chosen("range") : "7d");
  const points = found.chart?.points.map(readPoint);
  const isSlow = points?.length < FEW_POINTS && points.at(-1).time - points[0].time >= RANGES["7d"];
  return isSlow && !isChosen ? inRange("all") : found;
}

const seriesView = {
  id: "series",
  tab: "series-tab",
  async fetch() {
    const listing = await ask("series", { search: byId("search").value });
    const name = chosen("series") || (isNarrow() ? null : listing.entries[0]?.name ?? null);
    if (name === null) return { listing, name, chart: null, incidents: [] };
    const { range, chart } = await fetchChart(name);
    return { listing, name, range, chart, incidents: chart?.incidents ?? await ask("incidents", { series: name }) };
  },
  show({ listing, name, range, chart, incidents }, status) {
    // Stay on this series when the list's order changes.
    if (name !== null && !chosen("series")) history.replaceState(null, "", linkTo(name));
    byId("series").classList.toggle("chosen", name !== null);
    const overflow = listing.full ? " Not all series fit here; those with incidents get a place." : "";
    byId("totals").textContent = `${number(listing.series)} series, ${number(listing.open)} with an open incident, ${number(listing.anomalous)} with recent anomalies.${overflow}`;
    showList(listing.entries, listing.matching, name);
    showRanges("range", Object.keys(SERIES_RANGES), range);
    const missing = status.past_read < 1 ? "No forecast of this series has been read yet." : "No recent forecasts for this series.";
    const notice = name !== null ? missing : listing.series ? "No series is chosen." : "Waiting for the first forecast…";
    const state = JSON.stringify([name, range, notice, themed("card"), chart?.points.length, chart?.points[0], chart?.points.at(-1), incidents]);
    if (state === shownChart) return;
    shownChart = state;
    showSeries(name, chart ? liveFacts(chart) : [], incidents, chart && { ...chart, span: SERIES_RANGES[range] }, notice);
  },
};
