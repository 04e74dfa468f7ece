// The live page: shows the view that the address names, and asks the server once a second.
"use strict";

const VIEWS = [overviewView, problemView, seriesView];

let latestRequest = 0;
let shownPlace = null;
let isPressed = false;

// Addresses are relative, so that the page works under any path.
async function ask(path, query = {}) {
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function showConnection(text, className, detail = "") {
  byId("status").className = className;
  update(byId("status"), `● ${text}`, element("span", "muted", detail));
}

// No open problem is good news only while values come, so the last one's age is shown.
function showStatus({ past_read, last_value_age: age, unavailable, critical, warning }) {
  const details = [
    age === null ? "" : ` · last value ${age < 60e3 ? "under a minute" : durationText(age)} ago`,
    past_read < 1 ? ` · reading the past, ${Math.floor(100 * past_read)}%` : "",
  ];
  // A phone has room for only the one or the other.
  showConnection(isNarrow() && age >= 120e3 ? `${durationText(age)} old` : "live", "good", details.join(""));
  byId("unavailable").textContent = unavailable ? `${unavailable}.` : "";
  Object.assign(byId("open-count"), { textContent: critical || warning, hidden: !(critical || warning), className: `pill ${critical ? "critical" : "warning"}` });
}

async function refresh() {
  const request = ++latestRequest;
  const view = chosen("problem") !== null ? problemView : chosen("series") !== null ? seriesView : overviewView;
  let content, status;
  try {
    [content, status] = await Promise.all([view.fetch(), ask("status")]);
  } catch {
    showConnection("disconnected", "alarm");
    return;
  }
  // Nothing moves under a click or a drag.
  if (request !== latestRequest || isPressed) return;
  for (const each of VIEWS) {
    byId(each.id).hidden = each !== view;
    byId(each.tab).ariaCurrent = String(each.tab === view.tab);
  }
  showStatus(status);
  view.show(content, status);
  const place = JSON.stringify([chosen("problem"), chosen("series")]);
  if (place !== shownPlace) scrollTo(0, 0);
  shownPlace = place;
}

async function poll() {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, 1000);
  }
}

function followAddress() {
  resetZoom();
  shownChart = "";
  byId("search").value = chosen("search") ?? byId("search").value;
}

byId("status").before(byId("tabs"));
byId("series").hidden = true;
for (const id of ["search", "filter"]) byId(id).addEventListener("input", refresh);
addEventListener("pointerdown", (event) => (isPressed = event.button === 0));
for (const end of ["pointerup", "pointercancel", "blur"]) addEventListener(end, () => (isPressed = false));
addEventListener("hashchange", () => {
  followAddress();
  refresh();
});
followAddress();
poll();
