// The three clearing times, with the energy margin on the right axis.

const TIME_LINES = {
  tau: { color: sweep.colours.tau, width: 2.5 },
  tau_h: { color: sweep.colours.tau_h, width: 2, dash: "8px,3px,2px,3px" },
  tau_a: { color: sweep.colours.tau_a, width: 1.5, dash: "5px,4px" },
  energy_margin: { color: INK, width: 1 },
};
const OPTIMISTIC_TINT = "#fef5ec";

const yAxisOf = (column) => (column === "energy_margin" ? "y2" : "y");

function topOf(...columns) {
  return 1.12 * Math.max(...columns.flatMap((column) => sweep.times[column].y), 0.01);
}

function timesHover({ value, metrics }) {
  const lines = Object.keys(SYMBOLS).map((column) => `${SYMBOLS[column]} = ${metricText(metrics, column)}`);
  if (metrics.optimistic) lines.push("the estimates are optimistic");
  if (metrics.status !== "ok") lines.push(metrics.status.replaceAll("_", " "));
  return [`<b>${parameterSymbol} = ${valueText(value)}</b>`, ...lines].join("<br>");
}

function timesBackground() {
  const top = topOf("tau", "tau_h", "tau_a");
  const endless = samples.filter((sample) => sample.metrics.tau === Infinity).map((sample) => sample.value);
  const optimistic = spansWhere((sample) => sample.metrics.optimistic);
  const traces = Object.entries(TIME_LINES).map(([column, line]) => ({
    ...sweep.times[column],
    name: SYMBOLS[column] + (column === "energy_margin" ? " (right)" : ""),
    yaxis: yAxisOf(column),
    mode: "lines",
    line: { ...line, simplify: false },
    hoverinfo: "skip",
  }));
  const key = (name, marker, x, y) => ({ name, marker, x, y, mode: "markers", hoverinfo: "skip" });
  if (endless.length) {
    const marker = { symbol: "triangle-up", size: 6, color: sweep.colours.tau };
    traces.push(key("τ = ∞", marker, endless, endless.map(() => 0.97 * top)));
  }
  if (optimistic.length) {
    const tint = { symbol: "square", color: "#fae0c6" };
    traces.push(key("estimates optimistic", tint, [null], [null]));
  }
  traces.push(hoverTrace(sweep.values, sweep.values.map(() => top / 2), samples.map(timesHover)));
  return { top, traces, shapes: optimistic.map((span) => band(span, OPTIMISTIC_TINT)) };
}

const timesPlot = sweep.times && timesBackground();

function drawTimes(sample, zoom) {
  if (!timesPlot) return null;
  const current = Object.entries(TIME_LINES).map(([column, { color }]) => ({
    x: [sample.value],
    y: [sample.metrics[column]],
    yaxis: yAxisOf(column),
    mode: "markers",
    marker: { color, size: 8, line: { color: "white", width: 1 } },
    hoverinfo: "skip",
  }));
  const upTo = (top) => [-0.03 * top, top]; // a line along zero stays in view
  const right = { overlaying: "y", side: "right", showgrid: false, tickmode: "auto" };
  return draw("times", [...timesPlot.traces, ...current], {
    ...alongParameter(sample, zoom, { shapes: timesPlot.shapes }),
    yaxis: axis("time (s)", { range: upTo(timesPlot.top), gridcolor: "rgba(0, 0, 0, 0.06)" }),
    yaxis2: axis(`${SYMBOLS.energy_margin} (p.u.)`, { range: upTo(topOf("energy_margin")), ...right }),
    hovermode: "x",
  });
}

if (!timesPlot) {
  byId("panels").classList.add("untimed");
  byId("times").hidden = true;
  byId("times-note").innerHTML = `none: a sweep in ${parameterSymbol} has no fault-on network`;
}
