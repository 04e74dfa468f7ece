// Series' names, shortened for the list so that what tells them apart stays in sight.
"use strict";

const SHORT_NAME = 60;

// A name is `topic/metric{label=value,...}`, or any text. Its parts are its labels, or else its words.
function splitName(name) {
  const brace = name.indexOf("{");
  if (brace < 0) return { metric: "", parts: name.split(/(?<=[/.,: ])/) };
  return { metric: name.slice(0, brace), parts: name.slice(brace).split(/(?<=[{,])|(?=\})/) };
}

// A long name loses the parts that all listed names of its metric have.
function shortNames(names) {
  const split = names.map(splitName);
  const groups = new Map();
  for (const { metric, parts } of split) {
    const group = groups.get(metric) ?? { size: 0, shared: new Set(parts) };
    groups.set(metric, { size: group.size + 1, shared: new Set(parts.filter((part) => group.shared.has(part))) });
  }
  return split.map(({ metric, parts }, index) => {
    const { size, shared } = groups.get(metric);
    const isLeftOut = (part = "") => size > 1 && names[index].length > SHORT_NAME && part.length > 2 && shared.has(part);
    const kept = parts.map((part, at) => (!isLeftOut(part) ? part : isLeftOut(parts[at - 1]) ? "" : "…")).join("");
    const rest = parts.every((part) => shared.has(part)) ? parts.join("") : kept;
    return metric ? { title: metric, labels: rest } : { title: rest, labels: "" };
  });
}

// Lets a long name wrap at its separators.
const breakable = (name) => name.split(/(?<=[_/.,])/).flatMap((part) => [part, element("wbr", "")]);
