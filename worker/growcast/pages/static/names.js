// Series' names, shortened for the list so that what tells them apart stays in sight.
"use strict";

const SHORT_NAME = 60;

// A name is `topic/metric{label=value,...}`, or any text. Its parts are its labels, or else its words.
function splitName(name) {
  const brace = name.indexOf("{");
  if (brace < 0) return { metric: "", parts: name.split(/(?<=[/.,: ])/) };
  return { metric: name.slice(0, brace), parts: name.slice(brace).split(/(?<=[{,])|(?=\})/) };
}

// A long name loses the labels that all listed names of its metric have, or else the start that all share.
function shortNames(names) {
  const split = names.map(splitName);
  const groups = new Map();
  for (const { metric, parts } of split) {
    const group = groups.get(metric) ?? { size: 0, shared: new Set(parts) };
    groups.set(metric, { size: group.size + 1, shared: new Set(parts.filter((part) => group.shared.has(part))) });
  }
  return split.map(({ metric, parts }, index) => {
    const { size, shared } = groups.get(metric);
    const firstOwn = parts.findIndex((part) => !shared.has(part));
    const isShortened = size > 1 && firstOwn >= 0 && names[index].length > SHORT_NAME;
    const isLeftOut = (at) => isShortened && shared.has(parts[at]) && (metric ? parts[at].length > 1 : at < firstOwn);
    const rest = parts.map((part, at) => (!isLeftOut(at) ? part : isLeftOut(at - 1) ? "" : "…")).join("");
    return metric ? { title: metric, labels: rest } : { title: rest, labels: "" };
  });
}

// Lets a long name wrap at its separators.
const breakable = (name) => name.split(/(?<=[_/.,])/).flatMap((part) => (part ? [part, element("wbr", "")] : []));
