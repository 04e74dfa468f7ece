// Numbers, times and elements. Text only ever enters the page as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);

const isNarrow = () => matchMedia("(max-width: 800px)").matches;
const isTouch = () => matchMedia("(pointer: coarse)").matches;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Each cell carries its heading, which a narrow screen shows beside it.
function showTable(id, headings, rows) {
  const cell = (content, index) => {
    const made = element("td", "", content);
    made.dataset.heading = headings[index];
    return made;
  };
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  const table = byId(id).querySelector("table");
  byId(id).hidden = !rows.length;
  table.className = headings.length > 4 ? "wide" : "";
  table.replaceChildren(head, ...rows.map((cells) => element("tr", "", ...cells.map(cell))));
}

// A large number gets a prefix, as on the charts' axes, so that it fits a phone.
function number(value, digits = 5) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(Math.max(2, digits - 3));
  const [prefix, unit] = [["T", 1e12], ["G", 1e9], ["M", 1e6]].find(([, each]) => size >= each) ?? [];
  if (size >= 1e7) return number(value / unit, digits) + prefix;
  const rounding = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", rounding);
}

const percent = (share, decimals = 0) => (Number.isFinite(share) ? `${(100 * share).toFixed(decimals)}%` : "–");

const counted = (count, one, many) => `${number(count)} ${count === 1 ? one : many}`;

const FIRST_DATE = Date.parse("0001-01-01");
const LAST_DATE = Date.parse("9999-12-31");
const isDate = (time) => time >= FIRST_DATE && time <= LAST_DATE;

// Times are shown in UTC throughout.
const dateText = (time) => new Date(time).toISOString().slice(0, -1).replace("T", " ");

const shortDate = (time) => (isDate(time) ? dateText(time).slice(0, 16).replace(" 00:00", "") : "");

const anomalyText = (count) => counted(count, "anomaly", "anomalies");

// As many as tell two numbers apart.
const digitsFor = (one, other, least) => [least, 7, 9, 12].find((each) => number(one, each) !== number(other, each)) ?? least;

function intervalText({ lower, upper }) {
  if (![lower, upper].every(Number.isFinite)) return "–";
  const digits = digitsFor(lower, upper, 5);
  return `${number(lower, digits)} to ${number(upper, digits)}`;
}

function durationText(milliseconds) {
  const units = [["days", 86400e3], ["h", 3600e3], ["min", 60e3]];
  const [unit, size] = units.find(([, each]) => milliseconds >= 2 * each) ?? ["s", 1000];
  return `${number(milliseconds / size, 2)} ${unit}`;
}
