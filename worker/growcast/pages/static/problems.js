// Problems in words, and the controls that the live page's views share.
"use strict";

const EVIDENCE_TEXT = {
  jump: "It was far from its forecast.",
  departure: "It was well outside the normal range for that time.",
  shift: "Its typical level moved out of the normal range.",
  drift: "It crept away from its normal range.",
  record: "It climbed to a new high.",
  variance: "Its forecast's errors grew much larger.",
  stillness: "It changed far less than it usually does.",
  absence: "A change that was due at that time did not come.",
};
const KIND_PHRASE = {
  high: "was higher than usual",
  low: "was lower than usual",
  noisy: "became much noisier",
  flat: "went flat",
  silent: "stopped sending",
};
const RANGES = { "1h": 3600e3, "6h": 6 * 3600e3, "1d": 86400e3, "7d": 7 * 86400e3 };

const addressOf = (choices) => `#${new URLSearchParams(choices)}`;
const link = (href, className, ...children) => Object.assign(element("a", className, ...children), { href });
const pill = (text, className = "") => element("b", `pill ${className}`, text);
const isProblemOpen = (problem) => problem.state !== "resolved";
const endText = (problem, muted) => (problem.merged_into ? "merged" : problem.dismissed ? "dismissed" : muted ? "muted" : "resolved");
const lastedText = (problem, now) => durationText(Math.max((isProblemOpen(problem) ? now : problem.timestamp) - problem.since, 0));
const entityText = (entity) => Object.values(entity).join("/");
const timeText = (time) => (isDate(time) ? dateText(time).slice(0, 16) : "");

function placesText(entities, count = entities.length) {
  const names = entities.slice(0, 3).map(entityText).map((name) => (count > 1 && name.length > SHORT_NAME ? `${name.slice(0, SHORT_NAME / 2)}…` : name));
  if (count > names.length) names.push(`${number(count - names.length)} more`);
  return new Intl.ListFormat("en-GB").format(names);
}

// A problem's incident, in the form in which a series' own records tell it.
const spanOf = ({ kind, since, value, worst, usual }) => ({ kind, since, value, usual, peak: worst, usual_at_peak: usual });

function whatHappened(span) {
  const figures = levelFigures(span);
  if (!figures) return KIND_PHRASE[span.kind] ?? `was ${span.kind}`;
  return `${span.kind === "high" ? "rose" : "fell"} to ${figures.peak}, where ${figures.usual} is usual`;
}

// Content that is the same is left in place, so that a refresh does not swallow a click or a selection.
function update(place, ...children) {
  const fresh = element("div", "", ...children);
  if (fresh.innerHTML !== place.shownAs) {
    place.shownAs = fresh.innerHTML;
    place.replaceChildren(...fresh.childNodes);
  }
}

function button(text, onclick) {
  return Object.assign(element("button", "", text), { type: "button", onclick });
}

// The range lives in the address, beside the other choices.
function showRanges(id, ranges, current) {
  update(byId(id), ...ranges.map((range) => {
    const choose = () => {
      const choices = new URLSearchParams(location.hash.slice(1));
      choices.set("range", range);
      location.replace(addressOf(choices));
    };
    return Object.assign(button(range, choose), { ariaPressed: String(range === current) });
  }));
}
