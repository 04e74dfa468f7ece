// The pages that a backtest would have sent, with which its report begins.
"use strict";

function seriesLink(name) {
  return Object.assign(element("a", "", name), { href: linkTo(name) });
}

function pageScoreText({ events, found, false_pages, false_pages_a_week, f1 }) {
  const wrong = `${counted(false_pages, "false page", "false pages")} (${number(false_pages_a_week, 2)} a week)`;
  return ` Against your labels, after the first day: ${number(found)} of ${counted(events, "event", "events")} paged, with ${wrong}. F1 is ${f1?.toFixed(2) ?? "–"}.`;
}

function showPages({ pages, count, warnings, score }) {
  const verdict = (page) => (page.true === null ? "–" : element("b", page.true ? "good" : "alarm", String(page.true)));
  showTable("pages", ["Sent", "Where", "Look first at", "Worst", "Usual", "Incidents", "Lasted", ...(score ? ["By your labels"] : [])], pages.toReversed().map((page) => {
    const [first] = page.sent.incidents;
    const places = page.last.entities.map((entity) => Object.values(entity).join("/"));
    return [
      shortDate(page.sent.timestamp),
      places.slice(0, 3).join(", ") + (places.length > 3 ? ` and ${places.length - 3} more` : ""),
      element("span", "", seriesLink(first.series), `, ${kindText(first.kind)}`),
      number(first.worst),
      number(first.usual),
      number(page.last.incident_count),
      page.last.state === "resolved" ? durationText(page.last.timestamp - page.sent.timestamp) : element("b", "alarm", "open"),
      ...(score ? [verdict(page)] : []),
    ];
  }));
  const shown = count > pages.length ? ` These are the last ${number(pages.length)}.` : "";
  byId("pages").hidden = false;
  byId("pages").querySelector(".scrolling").hidden = !pages.length;
  byId("pages").querySelector("p").textContent = `growcast would have sent ${counted(count, "page", "pages")}, beside ${counted(warnings, "warning", "warnings")}.${shown}${score ? pageScoreText(score) : ""}`;
}
