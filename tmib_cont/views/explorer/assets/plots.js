// What the three plots share.

const INK = "#1c2733";
const GRID = "#edf0f3";
const TYPE_NAMES = ["stable", "type 1", "type 2"];
const TYPE_MARKERS = ["square", "circle", "triangle-up"];
const MARGIN = { l: 54, r: 50, t: 6, b: 42 };

const typeIndex = (point) => Math.min(point.n_unstable, 2);
const symbolOf = (point) => (point.atFold ? "diamond" : TYPE_MARKERS[typeIndex(point)]);
const colourOf = (point) => (point.atFold ? INK : sweep.colours.types[typeIndex(point)]);

function axis(title, settings = {}) {
  return {
    title: { text: title, standoff: 6, font: { size: 13 } },
    gridcolor: GRID,
    linecolor: "#b9c3cd",
    showline: true,
    zeroline: false,
    ...settings,
  };
}

function draw(id, traces, layout) {
  const shared = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: MARGIN,
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: "#7d8a97", font: { color: INK }, align: "left" },
    uirevision: "kept", // a zoom outlasts a change of the parameter
  };
  const config = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "reset" };
  showLegend(id, traces);
  return Plotly.react(id, traces, { ...shared, ...layout }, config);
}

function message(text) {
  const centre = { xref: "paper", yref: "paper", x: 0.5, y: 0.5 };
  return { text, ...centre, showarrow: false, bgcolor: "white", borderpad: 6, font: { size: 14 } };
}

function pointMarkers(points, size) {
  return {
    symbol: points.map(symbolOf),
    color: points.map(colourOf),
    size,
    line: { color: "white", width: 1 },
  };
}

function verticalLine(x, line) {
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line };
}

function band([x0, x1], fillcolor) {
  return { type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor, line: { width: 0 }, layer: "below" };
}

const rangeShapes = [
  ...spansWhere((sample) => !sample.points.length).map((span) => band(span, "#e6eaee")),
  ...sweep.events.map(({ value }) => verticalLine(value, { color: "#9aa6b2", width: 1, dash: "dot" })),
];

// For the two plots along the parameter. Any place in them is near enough to a sample to hover or click.
function alongParameter(sample, zoom, { labelled = true, shapes = [] }) {
  return {
    margin: labelled ? MARGIN : { ...MARGIN, b: 20 },
    xaxis: axis(labelled ? parameterLabel : "", { range: [...zoom.range] }),
    shapes: [...shapes, ...rangeShapes, verticalLine(sample.value, { color: INK, width: 1.5 })],
    hoverdistance: -1,
    uirevision: `reset ${zoom.resets}`,
  };
}

// An unseen trace that answers the pointer, and tells a click which value it is on.
function hoverTrace(x, y, text) {
  return { x, y, text, mode: "lines", line: { width: 0 }, hoverinfo: "text" };
}
