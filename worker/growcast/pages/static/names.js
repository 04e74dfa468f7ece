// Series' names, shortened for the list so that what tells them apart stays in sight.
"use strict";

const SHORT_NAME = 60;

// A name is `topic/metric{label=value,...}`, or any text. Its parts are its labels and the marks between
// them, or else its words. A backslash makes a mark plain text, as in a metric that is a PromQL query.
function splitName(name) {
  const brace = name.search(/(?<!\\)\{/);
  if (brace < 0) return { metric: "", parts: name.split(/(?<=[/.,: ])/) };
  return { metric: name.slice(0, brace), parts: name.slice(brace).match(/[{},]|(?:\\.?|[^},\\])+/gs) };
}

// A label is left out if all names share it, or if its long value was just shown under another label.
function withoutRepeats(parts, shared) {
  const shown = new Set();
  const kept = parts.map((part) => {
    const [, value] = part.match(/=(.*)/s) ?? [];
    if (value === undefined) return part;
    if (shared.has(part) || (value.length > SHORT_NAME / 3 && shown.has(value))) return "…";
    shown.add(value);
    return part;
  });
  return kept.join("").replace(/…(,…)+/g, "…");
}

// A long name loses the labels that all listed names of its metric have, or else the start that all share.
function shortNames(names) {
  const split = names.map(splitName);
  const groups = new Map();
  for (const { metric, parts } of split) {
    const shared = groups.get(metric) ?? new Set(parts);
    groups.set(metric, new Set(parts.filter((part) => shared.has(part))));
  }
  return split.map(({ metric, parts }, index) => {
    const shared = groups.get(metric);
    const firstOwn = parts.findIndex((part) => !shared.has(part));
    const isShortened = firstOwn >= 0 && names[index].length > SHORT_NAME;
    if (metric) return { title: metric, labels: isShortened ? withoutRepeats(parts, shared) : parts.join("") };
    return { title: isShortened && firstOwn ? `…${parts.slice(firstOwn).join("")}` : names[index], labels: "" };
  });
}

// A name's title, and its labels in small print. Both wrap at their separators.
function showName(place, { title, labels }) {
  if (place.textContent === title + labels) return;
  const breakable = (text) => text.split(/(?<=[_/.,])/).flatMap((part) => (part ? [part, element("wbr", "")] : []));
  place.replaceChildren(...breakable(title), element("small", "", ...breakable(labels)));
}
