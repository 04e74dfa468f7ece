// A problem's own view: its series as small charts on one time axis, and why each was flagged.
"use strict";

const MOST_CHIPS = 200;
const END_TEXT = { accepted: "was accepted as normal", muted: "was muted", evicted: "was no longer watched" };

const labelPairs = (labels) => Object.entries(labels).map(([name, value]) => (name === "series" ? value : `${name}=${value}`));

// The series' own records know of later values than the problem's last event does.
function reasons(incident, span) {
  const told = span && levelFigures(span) ? span : spanOf(incident);
  const why = EVIDENCE_TEXT[span?.evidence] ?? "";
  const figures = levelFigures(told);
  let end = "";
  if (span && !isOpen(span)) end = ` It ${END_TEXT[span.reason] ?? "ended"} after ${durationText(span.until - span.since)}.`;
  else if (span && figures) end = figures.text(span.value) === figures.peak ? "" : ` It is now ${figures.text(span.value)}.`;
  return [`It ${whatHappened(told)}.${end}`, `Since ${timeText(incident.since)}. ${why}`];
}

function plotPanel(place, chart, { start, end }) {
  const points = chart.points.map(readPoint);
  const at = (point) => dateText(point.time);
  const axis = { dated: true, place: at, end: dateText(end), type: "date", range: [start, end].map(dateText), fixed: true };
  const flagged = points.filter((point) => point.anomaly);
  // In an incident the forecast follows the trouble, so what is usual takes its place.
  const calm = [[]];
  for (const point of points) {
    if (point.usual === null || point.anomaly) calm.at(-1).push(point);
    else if (calm.at(-1).length) calm.push([]);
  }
  const traces = [
    ...calm.flatMap((stretch) => interval(stretch, axis, themed("band"))),
    line(points, axis, "usual", "usual", { color: themed("muted"), width: 1.5, dash: "dot" }),
    line(points, axis, "value", "value", { color: themed("ink"), width: 1.4 }),
    line(flagged, axis, "value", "anomaly", {}, { mode: "markers", marker: { color: themed("alarm"), size: 7 }, ...UNLABELLED }),
  ];
  const yaxis = { ...valueRange(points, axis), nticks: 4, automargin: false };
  plotIn(place, traces, axis, yaxis, incidentShapes(chart, points, axis), { margin: { l: 52, r: 8, t: 4, b: 32 } });
}

function showPanels(triage) {
  const { problem, panels } = triage;
  const list = byId("panels");
  const shared = new Set(labelPairs(problem.labels));
  const range = Object.keys(RANGES).find((each) => RANGES[each] >= triage.now - triage.start) ?? "all";
  const remove = (panel) => {
    Plotly.purge(panel.lastChild);
    panel.remove();
  };
  [...list.children].slice(panels.length).forEach(remove);
  panels.forEach(({ chart, span }, index) => {
    const incident = problem.incidents[index];
    const panel = list.children[index] ?? list.appendChild(element("div", "panel", element("div", ""), element("div", "")));
    const name = Object.assign(link(addressOf({ series: incident.series, range }), ""), { title: incident.series });
    const { metric, parts } = splitName(incident.series);
    showName(name, metric ? { title: metric, labels: withoutRepeats(parts, shared).replace("{…}", "") } : { title: incident.series, labels: "" });
    const [what, why] = reasons(incident, span);
    update(panel.firstChild, name, element("p", "", what), element("small", "", why));

    const isDrawn = chart && [triage.start, triage.end].every(isDate) && chart.points.some(([time]) => time >= triage.start && time <= triage.end);
    // The axis' end follows the clock, but is worth drawing again only once it has visibly moved.
    const moved = Math.round(100 * Math.log(triage.end - triage.start + 1));
    const state = JSON.stringify([incident.series, chart, moved, themed("card"), isNarrow()]);
    if (state === panel.shownAs) return;
    panel.shownAs = state;
    if (!isDrawn || !panel.lastChild.data) {
      Plotly.purge(panel.lastChild);
      panel.lastChild.replaceWith(isDrawn ? element("div", "") : element("p", "muted", "No values of this time are at hand."));
    }
    if (isDrawn) plotPanel(panel.lastChild, chart, triage);
  });
  const legend = { value: "ink", expected: "band", usual: "muted", incident: "incident" };
  if (problem.incidents.some(({ kind }) => kind === "silent")) legend.silent = "silence";
  if (panels.some(({ chart }) => chart?.muted.length)) legend.muted = "muting";
  update(byId("panels-legend"), ...themedLegend(legend).map(legendItem));
  const count = problem.incident_count;
  byId("panels-note").textContent = count > panels.length ? `the ${panels.length} of ${number(count)} that tell most; UTC` : "UTC";
}

// Without HTTPS a page has no clipboard of its own, but may still copy what is selected.
async function copy(code, pressed) {
  getSelection().selectAllChildren(code);
  const copied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
  pressed.textContent = copied || document.execCommand("copy") ? "Copied" : "Selected";
  setTimeout(() => (pressed.textContent = "Copy"), 2000);
}

function showSide({ problem, orders }) {
  byId("orders").hidden = !orders.length;
  update(byId("orders").querySelector("div"), ...orders.map(([what, command]) => {
    const code = element("code", "", command);
    return element("div", "order", element("small", "", what), button("Copy", (event) => copy(code, event.target)), code);
  }));
  const chip = (text, search) => Object.assign(element("li", "", link(addressOf({ series: "", search }), "", text)), { title: text });
  byId("entities").firstChild.textContent = counted(problem.entities.length, "entity", "entities");
  update(byId("entities").lastChild, ...problem.entities.slice(0, MOST_CHIPS).map((each) => chip(entityText(each), labelPairs(each).join(" "))));
  byId("shared").hidden = !labelPairs(problem.labels).length;
  update(byId("shared").lastChild, ...labelPairs(problem.labels).map((pair) => chip(pair, pair)));
}

function problemNotice(triage, status) {
  if (!triage) return status.unavailable ? [] : [`No problem with the id ${chosen("problem")} is known. It may be older than the problem topic keeps.`];
  const { problem, asked } = triage;
  if (asked !== problem.id) return [`The problem ${asked} was merged into this one.`];
  if (problem.merged_into) return ["It was merged into ", link(addressOf({ problem: problem.merged_into }), "", problem.merged_into), "."];
  return [];
}

const problemView = {
  id: "problem",
  tab: "problems-tab",
  fetch: () => ask("triage", { problem: chosen("problem") }),
  show(triage, status) {
    update(byId("problem-notice"), ...problemNotice(triage && { ...triage, asked: chosen("problem") }, status));
    byId("problem-body").hidden = byId("problem").firstElementChild.hidden = !triage;
    document.title = "growcast";
    if (!triage) return;
    const { problem } = triage;
    const lasted = lastedText(problem, status.now);
    const state = isProblemOpen(problem) ? `open for ${lasted}` : `${endText(problem, triage.muted)} after ${lasted}`;
    document.title = `${placesText(problem.entities)} · growcast`;
    update(byId("problem-state"), pill(problem.severity, problem.severity), pill(state));
    update(byId("problem-title"), `Trouble in ${placesText(problem.entities)}`);
    update(byId("problem-when"), `Since ${timeText(problem.since)} UTC · ${counted(problem.incident_count, "incident", "incidents")} · ${problem.id}`);
    showPanels({ ...triage, now: status.now });
    showSide(triage);
  },
};
