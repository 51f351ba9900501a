// The clearing times, with the energy margin on the right axis.

const STRIP = 0.965; // of the plot's height: where the strip that marks optimistic estimates begins

const plottedMetrics = () => metricsOfKind("simulated", "estimate", "energy").filter(({ name }) => name in sweep.lines);
const yAxisOf = (metric) => (metric.kind === "energy" ? "y2" : "y");

function topOf(side) {
  const lines = plottedMetrics().filter((metric) => yAxisOf(metric) === side).map(({ name }) => sweep.lines[name].y);
  return 1.15 * Math.max(...lines.flat(), 0.01);
}

function timesHover({ value, metrics }) {
  return [
    `<b>${placeText(value)}</b>`,
    metrics.later_swing === true && `<b>${data.looks.laterSwing.label}</b>`,
    ...[...plottedMetrics(), ...metricsOfKind("text")].map((metric) => `${subscripted(metric.label)} = ${metricText(metrics, metric)}`),
    metrics.optimistic && "the estimates are optimistic",
    subscripted(data.statusWords[metrics.status] ?? data.statusWords[metrics.estimate_status] ?? ""),
  ].filter(Boolean).join("<br>");
}

const timesBackground = perSweep(() => {
  const top = topOf("y");
  const traces = plottedMetrics().map((metric) => {
    const { x, y } = sweep.lines[metric.name];
    const name = subscripted(metric.label) + (yAxisOf(metric) === "y2" ? " (right)" : "");
    return curve(x, y, name, metric.look, { yaxis: yAxisOf(metric) });
  });
  const endless = sweep.samples.filter((sample) => sample.metrics.tau_window === Infinity).map((sample) => sample.value);
  const { look } = data.metrics.find(({ name }) => name === "tau_window");
  traces.push(dots(endless, endless.map(() => 0.93 * top), "τ<sub>window</sub> = ∞", markerOf(look, 7)));
  const shapes = [];
  for (const [column, area, bottom] of [["later_swing", data.looks.laterSwing, 0], ["optimistic", data.looks.optimistic, STRIP]]) {
    const spans = spansWhere((sample) => sample.metrics[column] === true, true);
    shapes.push(...spans.map((span) => band(span, area, bottom)));
    if (spans.length) traces.push(areaKey(area));
  }
  traces.push(hoverTrace(sweep.values, sweep.values.map(() => top / 2), sweep.samples.map(timesHover)));
  return { top, traces, shapes };
});

function drawTimes(sample) {
  if (!sweep.metrics) return null;
  const { top, traces, shapes } = timesBackground();
  const current = plottedMetrics()
    .filter(({ look }) => look.marker)
    .map((metric) => dots([sample.value], [sample.metrics[metric.name]], undefined, markerOf(metric.look, 10), { yaxis: yAxisOf(metric) }));
  const upTo = (most) => [-0.03 * most, most]; // a line along zero stays in view
  const right = { overlaying: "y", side: "right", showgrid: false, tickmode: "auto" };
  return draw("times", [...traces, ...current], {
    ...alongParameter(sample, shapes),
    yaxis: axis("clearing time (s)", { range: upTo(top) }),
    yaxis2: axis("energy (p.u.)", { range: upTo(topOf("y2")), ...right }),
    hovermode: "x",
  });
}
