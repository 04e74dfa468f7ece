// The first view: the open problems, a timeline of entities against time, and what is over.
"use strict";

const FIRST_ROWS = 6;
const CELLS_A_TICK = 8;
const expanded = new Set();

function problemRow({ problem, entity_count, muted }, now) {
  const what = problem.incidents.flatMap((first) => {
    const [{ title }] = shortNames([first.series]);
    const isOwnEntity = problem.entities[0]?.series === first.series;
    return [isOwnEntity && entity_count === 1 ? "" : element("span", "", title), whatHappened(spanOf(first))];
  });
  const lasted = lastedText(problem, now);
  const row = link(addressOf({ problem: problem.id }), "row",
    pill(problem.severity, problem.severity),
    element("b", "where", placesText(problem.entities, entity_count)),
    element("span", "when", isProblemOpen(problem) ? `for ${lasted}` : `${endText(problem, muted)} after ${lasted}`),
    element("span", "what", ...what),
    element("small", "", `${counted(problem.incident_count, "incident", "incidents")} · ${timeText(problem.since)}`));
  row.title = problem.summary;
  return row;
}

// Only the first rows are shown at first, so that a storm does not push the timeline out of sight.
function showRows(id, rows, count, now) {
  const shown = expanded.has(id) ? rows : rows.slice(0, FIRST_ROWS);
  const expand = () => {
    expanded.add(id);
    showRows(id, rows, count, now);
  };
  const left = number(count - shown.length);
  const more = shown.length < rows.length ? [button(`${left} more`, expand)]
    : shown.length < count ? [element("p", "muted", `${left} more: filter to find them.`)] : [];
  update(byId(id), ...shown.map((row) => problemRow(row, now)), ...more);
}

function showTimeline({ start, cell_width, cell_count, lanes, entity_count }) {
  const rows = lanes.map(({ entity, cells }, index) => {
    const name = index ? entityText(entity) : "All";
    const track = element("div", "track", ...cells.map(({ index: at, problem, severity, count }) => {
      const cell = link(addressOf({ problem }), `cell ${severity}`);
      cell.style.gridColumn = at + 1;
      cell.tabIndex = -1;
      cell.title = `${name}\n${timeText(start + at * cell_width)} UTC: ${severity}${count > 1 ? `, and ${count - 1} more` : ""}`;
      return cell;
    }));
    return element("div", "lane", Object.assign(element("span", "", name), { title: name }), track);
  });
  const ticks = element("div", "ticks");
  const every = cell_count * cell_width > RANGES["1d"] ? RANGES["1d"] : CELLS_A_TICK * cell_width;
  for (let time = Math.ceil(start / every) * every; time < start + (cell_count - 3) * cell_width; time += every) {
    const isMidnight = time % RANGES["1d"] === 0;
    const day = new Date(time).toLocaleDateString("en-US", { month: "short", day: "numeric", timeZone: "UTC" });
    ticks.append(element("small", "", isMidnight ? day : timeText(time).slice(11)));
    ticks.lastChild.style.left = percent((time - start) / cell_width / cell_count, 2);
  }
  byId("lanes").style.setProperty("--cells", cell_count);
  update(byId("lanes"), ...rows, element("div", "lane", element("span", ""), ticks));
  const hidden = entity_count - (lanes.length - 1);
  byId("lanes-note").textContent = !entity_count ? "There was no problem in this time."
    : hidden ? `${counted(hidden, "more entity", "more entities")} had problems: filter to find them.` : "";
}

function verdictText({ critical, warning, unavailable }) {
  if (unavailable) return "Problems cannot be shown";
  const counts = [critical && counted(critical, "critical problem", "critical problems"), warning && counted(warning, "warning", "warnings")];
  return counts.filter(Boolean).join(" and ") || "No problem is open";
}

const overviewView = {
  id: "overview",
  tab: "problems-tab",
  range: () => (Object.hasOwn(RANGES, chosen("range")) ? chosen("range") : "1d"),
  fetch() {
    return ask("overview", { range: this.range(), search: byId("filter").value });
  },
  show(overview, status) {
    document.title = `${verdictText(status)} · growcast`;
    byId("verdict").textContent = verdictText(status);
    byId("timeline").hidden = byId("filter").hidden = Boolean(status.unavailable);
    showRows("open-problems", overview.open, overview.open_count, status.now);
    showRanges("timeline-range", Object.keys(RANGES), this.range());
    showTimeline(overview);
    byId("resolved-heading").textContent = overview.resolved_count ? `${number(overview.resolved_count)} resolved in this time` : "";
    showRows("resolved-problems", overview.resolved, overview.resolved_count, status.now);
  },
};
