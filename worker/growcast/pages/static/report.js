// The backtest report: its data is in the file.
"use strict";

const MAX_LISTED = 300;
const report = JSON.parse(byId("data").textContent);

const maeRatio = (match) => match.ours.absolute / match.theirs.absolute;
const rmseRatio = (match) => match.ours.root_of_squares / match.theirs.root_of_squares;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const isRatio = (ratio) => ratio > 0 && Number.isFinite(ratio);

function ratioCell(ratio) {
  return Number.isFinite(ratio) ? element("b", ratio <= 1 ? "good" : "alarm", ratio.toFixed(3)) : "–";
}

function showOverall() {
  const geometricMean = (ratios) => Math.exp(sum(ratios.map(Math.log)) / ratios.length);
  const rows = report.series[0].score.matches.flatMap(({ baseline }, index) => {
    const matches = report.series.map(({ score }) => score.matches[index]).filter((match) => isRatio(maeRatio(match)));
    if (!matches.length) return [];
    return [[
      baseline,
      `${number(matches.filter((match) => maeRatio(match) < 1).length)} of ${number(matches.length)} series`,
      ratioCell(geometricMean(matches.map(maeRatio))),
      ratioCell(geometricMean(matches.map(rmseRatio))),
    ]];
  });
  showTable("overall", ["Baseline", "growcast has the lower MAE on", "MAE ratio", "RMSE ratio"], rows);
}

function showLabelScores() {
  const best = Math.max(...report.labels.map(({ f1 }) => f1));
  showTable("labels", ["Sensitivity", "Events found", "False flags", "A series-day", "F1"], report.labels.map((score) => [
    `${number(score.sensitivity)}${score.as_set ? " (as set)" : ""}`,
    `${number(score.found)} of ${number(score.events)}`,
    number(score.false_flags),
    number(score.false_flags_a_day, 2),
    element("b", score.f1 === best && best > 0 ? "good" : "", score.f1?.toFixed(2) ?? "–"),
  ]));
}

function showBaselines(matches) {
  const mae = (errors, rows) => number((errors.absolute ?? NaN) / rows, 4);
  const rmse = (errors, rows) => number((errors.root_of_squares ?? NaN) / Math.sqrt(rows), 4);
  const rows = matches.filter((match) => match.rows).map((match) => [
    match.baseline,
    number(match.rows),
    mae(match.theirs, match.rows),
    mae(match.ours, match.rows),
    ratioCell(maeRatio(match)),
    rmse(match.theirs, match.rows),
    rmse(match.ours, match.rows),
    ratioCell(rmseRatio(match)),
  ]);
  showTable("baselines", ["Baseline", "Rows", "Its MAE", "growcast's", "Ratio", "Its RMSE", "growcast's", "Ratio"], rows);
}

// A score arrives as an array, in the order of `LeadScore` in pipeline/scores/leads.py.
function showLeadScores(scores) {
  const rows = scores.map(([name, forecasts, mae, overLast, overYesterday, overLastWeek, coverage]) =>
    [name, number(forecasts), number(mae, 4), percent(coverage, 1), ...[overLast, overYesterday, overLastWeek].map(ratioCell)]);
  showTable("leads", ["Ahead", "Forecasts", "MAE", "Coverage", "Over last value's", "Over yesterday's", "Over last week's"], rows);
}

function reportFacts({ entry, score, incidents, chart }) {
  const [lastValue] = score.matches;
  const thinned = chart && chart.points.length < score.rows;
  return [
    ["Observations", number(score.rows), thinned ? `${number(chart.points.length)} drawn` : ""],
    ["MAE", number(lastValue.ours.absolute / lastValue.rows, 4), `${percent(maeRatio(lastValue))} of last value's`],
    ["Coverage", percent(score.covered / score.intervals, 1), "inside the interval"],
    ["Incidents", number(incidents), anomalyText(entry.anomalies), incidents ? "alarm" : ""],
    ...(chart ? limitFacts(chart) : []),
  ];
}

function refresh() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const entries = report.series.map(({ entry }) => entry).filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
  const shown = report.series.find(({ entry }) => entry.name === chosen("series")) ?? report.series[0];
  showList(entries.slice(0, MAX_LISTED), entries.length, shown.entry.name);
  const notice = "Only the series at the top of the list have charts. Backtest this one alone to see its own.";
  const incidents = shown.chart?.incidents ?? [shown.entry.incident].filter(Boolean);
  showSeries(shown.entry.name, reportFacts(shown), incidents, shown.chart, notice);
  showBaselines(shown.score.matches);
  showLeadScores(shown.leads);
}

const observations = counted(sum(report.series.map(({ score }) => score.rows)), "observation", "observations");
const incidentCount = counted(sum(report.series.map(({ incidents }) => incidents)), "incident", "incidents");
Object.assign(byId("status"), { textContent: "backtest", className: "muted" });
byId("totals").textContent = `${report.title}: ${number(report.series.length)} series, ${observations}, ${incidentCount}.`;
if (report.paged) showPages(report.paged);
showLabelScores();
if (report.series.length > 1) showOverall();
if (report.series.length) {
  byId("search").addEventListener("input", refresh);
  addEventListener("hashchange", () => {
    resetZoom();
    refresh();
    byId("name").scrollIntoView({ block: isNarrow() ? "start" : "nearest" });
  });
  refresh();
} else {
  showSeries(null, [], [], null, "There were no observations to forecast.");
}
