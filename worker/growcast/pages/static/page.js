// The list of series and the chosen series' pane, for the live page and the report.
"use strict";

// The choice lives in the address, so that it can be shared.
const linkTo = (name) => `#${new URLSearchParams({ series: name })}`;
const chosen = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

// What most needs saying of a series, and its class.
function listNote({ incident, anomalies, limit_in }) {
  if (incident) return [kindText(incident.kind), "badge"];
  if (limit_in !== null) return [`limit ${limitText(limit_in)}`, "warning"];
  return [anomalies ? `● ${anomalyText(anomalies)}` : "", "alarm"];
}

function fillItem(item, entry, shortName) {
  if (!item.firstChild) item.append(element("span", ""), element("small", ""), element("small", ""));
  const [name, value, note] = item.children;
  showName(name, shortName);
  item.href = linkTo(entry.name);
  item.title = entry.name;
  value.textContent = figuresText(entry.incident) ?? number(entry.value);
  [note.textContent, note.className] = listNote(entry);
}

// Items are reused and left in place if they can be, so that a refresh does not swallow a click or the focus.
function showList(entries, matching, current) {
  const list = byId("list");
  const items = new Map([...list.children].map((item) => [item.title, item]));
  const names = shortNames(entries.map(({ name }) => name));
  entries.forEach((entry, index) => {
    const item = items.get(entry.name) ?? element("a", "");
    fillItem(item, entry, names[index]);
    item.ariaCurrent = String(entry.name === current);
    if (list.children[index] !== item) list.insertBefore(item, list.children[index] ?? null);
  });
  while (list.children.length > entries.length) list.lastChild.remove();
  const hidden = matching - entries.length;
  const nothing = !matching && byId("search").value ? "No series matches." : "";
  byId("list-note").textContent = hidden ? `${number(hidden)} more: search to find them.` : nothing;
}

// Each fact is [label, figure, remark, class].
function showFacts(id, facts) {
  byId(id).replaceChildren(...facts.map(([label, figure, remark, className = ""]) =>
    element("div", "", element("dt", "", label), element("dd", className, figure, element("small", "", remark)))));
}

function showSeries(name, facts, incidents, chart, notice) {
  document.title = name ? `${name} · growcast` : "growcast";
  const [whole] = shortNames([name ?? ""]);
  showName(byId("name"), whole);
  byId("name").className = whole.title.length > SHORT_NAME ? "long" : "";
  showIncidents(incidents);
  showFacts("facts", facts);
  showFacts("ensemble", chart ? ensembleFacts(chart) : []);
  byId("notice").textContent = notice;
  byId("notice").hidden = Boolean(chart) || incidents.some((each) => each.silent_series);
  byId("charts").hidden = !chart;
  if (chart) drawCharts(chart);
}

function ensembleFacts(chart) {
  const last = readPoint(chart.points.at(-1));
  const [leader, weight] = chart.leader ?? ["–", null];
  return [
    ["Leading expert", leader, `${percent(weight)} of the weight`],
    ["Regret", number(last.regret, 3), `bound ${number(last.bound, 3)}`],
  ];
}
