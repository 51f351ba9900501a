// The clearing times, with the energy margin in a strip of its own below them.

const STRIP = 0.965; // of the plot's height: where the strip that marks optimistic estimates begins

const [MARGIN_TOP, TIMES_BOTTOM] = [0.22, 0.28]; // of the plot's height

const plottedMetrics = () => metricsOfKind("simulated", "estimate", "energy").filter(({ name }) => name in sweep.lines);
const yAxisOf = (metric) => (metric.kind === "energy" ? "y2" : "y");

function topOf(side) {
  const lines = plottedMetrics().filter((metric) => yAxisOf(metric) === side).map(({ name }) => sweep.lines[name].y);
  return 1.15 * Math.max(...lines.flat(), 0.01);
}

// Where the page has two systems, the key says which one each line is for.
function lineName(metric) {
  const system = isOfReduced(metric) ? data.scope.reduced : data.scope.simulated;
  return subscripted(metric.label) + inBrackets(system.split(",")[0]);
}

// τ_window is bold only where it is a time to go by.
function metricLines(metric) {
  const { x, y } = sweep.lines[metric.name];
  if (yAxisOf(metric) === "y2") return [curve(x, y, undefined, metric.look, { yaxis: "y2" })];
  if (metric.name !== "tau_window") return [curve(x, y, lineName(metric), metric.look)];
  const bold = sweep.lineToGoBy;
  const thin = { ...metric.look, width: metricNamed("tau").look.width };
  if (bold.y.every((time) => time === null)) return [curve(x, y, lineName(metric), thin)];
  return [curve(bold.x, bold.y, `${lineName(metric)}, to go by`, metric.look), curve(x, y, undefined, thin)];
}

function timesHover({ value, metrics }) {
  const { words } = statusOf(metrics);
  return [
    `<b>${placeText(value)}</b>`,
    !hasTimeToGoBy(metrics) && `<b>no time to go by: ${words}</b>`,
    metrics.later_swing === true && `<b>${data.looks.laterSwing.label}</b>`,
    ...[...plottedMetrics(), ...metricsOfKind("text")].map((metric) => `${subscripted(metric.label)} = ${metricText(metrics, metric)}`),
    metrics.optimistic && "the estimates are optimistic",
    hasTimeToGoBy(metrics) && subscripted(words),
  ].filter(Boolean).join("<br>");
}

const timesBackground = perSweep(() => {
  const top = topOf("y");
  const traces = plottedMetrics().flatMap(metricLines);
  const endless = sweep.samples.filter(({ metrics }) => hasTimeToGoBy(metrics) && metrics.tau_window === Infinity).map((sample) => sample.value);
  traces.push(dots(endless, endless.map(() => 0.93 * top), "τ<sub>window</sub> = ∞", markerOf(metricNamed("tau_window").look, 7)));
  const shades = [
    shaded((metrics) => metrics.later_swing === true, data.looks.laterSwing),
    shaded((metrics) => !hasTimeToGoBy(metrics) && !statusOf(metrics).neverHolds, data.looks.notJudged),
    unstableShade(),
    shaded((metrics) => metrics.optimistic === true, data.looks.optimistic, STRIP),
  ];
  const hover = hoverTrace(sweep.values, sweep.values.map(() => 0), sweep.samples.map(timesHover));
  traces.push(...shades.flatMap(({ keys }) => keys), hover, { ...hover, yaxis: "y2" });
  return { top, traces, shapes: shades.flatMap(({ shapes }) => shapes) };
});

function drawTimes(sample) {
  if (!sweep.metrics) return null;
  const { top, traces, shapes } = timesBackground();
  const current = plottedMetrics()
    .filter(({ name, look }) => look.marker && (name !== "tau_window" || hasTimeToGoBy(sample.metrics)))
    .map((metric) => dots([sample.value], [sample.metrics[metric.name]], undefined, markerOf(metric.look, 10), { yaxis: yAxisOf(metric) }));
  const typed = state.clearing === null ? [] : [curve([sweep.lowest, sweep.highest], [state.clearing, state.clearing], "typed time", data.looks.clearing)];
  const upTo = (most) => [-0.03 * most, most]; // a line along zero stays in view
  const { xaxis, ...layout } = alongParameter(sample, shapes);
  return draw("times", [...traces, ...typed, ...current], {
    ...layout,
    xaxis: { ...xaxis, anchor: "y2" },
    yaxis: axis("clearing time (s)", { range: upTo(Math.max(top, 1.1 * state.clearing)), domain: [TIMES_BOTTOM, 1] }),
    yaxis2: axis("p.u.", { range: upTo(1.3 * topOf("y2")), domain: [0, MARGIN_TOP], nticks: 3 }),
    annotations: [{ text: `energy margin${inBrackets(data.scope.reduced)}`, xref: "paper", yref: "paper", x: 0, y: MARGIN_TOP, yanchor: "middle", showarrow: false, font: { size: 11 } }],
    hovermode: "x",
  });
}
