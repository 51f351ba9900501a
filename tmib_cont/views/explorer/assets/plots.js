// What the plots share. Colours, dashes and markers come from Python's views/palette.py, as in the figures.

const TEXT = "#1c2733";
const CURSOR = "#566472";
const GRID = "rgba(0, 0, 0, 0.06)";
const PIXELS_PER_POINT = 4 / 3;
const MARGIN = { l: 50, r: 10, t: 6, b: 42 };
const touched = matchMedia("(pointer: coarse)");

const lookOf = (point) => (point.atFold ? data.looks.events.fold : typeLook(point));

function lineOf({ colour, dashes, width }) {
  const pixels = width * PIXELS_PER_POINT;
  const dash = dashes.map((length) => `${(length * pixels).toFixed(1)}px`).join(",");
  return { color: colour, width: pixels, dash: dash || "solid" };
}

function markerOf({ colour, marker, hollow }, size) {
  const strokesOnly = /^y-|^line-|-thin$/.test(marker);
  const line = hollow || strokesOnly ? { color: colour, width: 1.5 } : { color: "white", width: 1 };
  return { symbol: marker || "circle", size, color: hollow ? "white" : colour, line };
}

function curve(x, y, name, look, settings = {}) {
  return { x, y, name, mode: "lines", line: { ...lineOf(look), simplify: false }, hoverinfo: "skip", ...settings };
}

function dots(x, y, name, marker, settings = {}) {
  return { x, y, name, marker, mode: "markers", hoverinfo: "skip", ...settings };
}

// A trace that draws nothing, and puts a shaded area in the key.
const areaKey = ({ label, colour }) => curve([null], [null], label, { colour, dashes: [], width: 7.5 });

// Draws equilibria as markers, with one trace for each style. `place` gives a point's [x, y].
function pointTraces(points, place, size, settings = () => ({})) {
  return [...new Set(points.map(lookOf))].map((look) => {
    const chosen = points.filter((point) => lookOf(point) === look);
    const [x, y] = [0, 1].map((k) => chosen.map((point) => place(point)[k]));
    return dots(x, y, undefined, markerOf(look, size), settings(look, chosen));
  });
}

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
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: TEXT },
    margin: { ...MARGIN },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: "#7d8a97", font: { color: TEXT }, align: "left" },
    dragmode: touched.matches ? false : "zoom", // a finger must be able to scroll the page
    uirevision: zoom.resets, // a zoom outlasts a change of the value
  };
  const config = { displayModeBar: false, showTips: false, doubleClick: false, doubleClickDelay: DOUBLE_CLICK };
  showLegend(id, traces);
  const size = { width: byId(id).clientWidth, height: byId(id).clientHeight };
  return Plotly.react(id, traces, { ...shared, ...layout, ...size }, config);
}

function message(text) {
  const centre = { xref: "paper", yref: "paper", x: 0.5, y: 0.5 };
  return { text, ...centre, showarrow: false, bgcolor: "white", borderpad: 6, font: { size: 13 } };
}

function drawMessage(id, text) {
  return draw(id, [], { annotations: [message(text)], xaxis: { visible: false }, yaxis: { visible: false } });
}

function verticalLine(x, line) {
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line };
}

function band([x0, x1], { colour }, y0 = 0) {
  return { type: "rect", x0, x1, yref: "paper", y0, y1: 1, fillcolor: colour, line: { width: 0 }, layer: "below" };
}

const emptySpans = perSweep(() => spansWhere((sample) => !sample.points.length));
const hasMarker = (event) => event.isFold || Boolean(data.looks.events[event.kind].marker);
const lineEvents = () => sweep.events.filter((event) => !data.looks.events[event.kind].marker);

// Shades the stretches whose metrics pass the test, and gives the entry for the key if there are any.
function shaded(test, look, bottom = 0) {
  const spans = spansWhere(({ metrics }) => metrics && test(metrics), true);
  return { shapes: spans.map((span) => band(span, look, bottom)), keys: spans.length ? [areaKey(look)] : [] };
}

function unstableShade() {
  const { unstable } = data.looks;
  return shaded((metrics) => statusOf(metrics).unstable, { ...unstable, label: unstable.label + inBrackets(data.scope.simulated) });
}

// The layout of the two plots along the parameter. Hovering or clicking anywhere picks the nearest sample.
function alongParameter(sample, shapes = []) {
  return {
    xaxis: axis(axisLabel(data), { range: [...zoom.range] }),
    shapes: [
      ...emptySpans().map((span) => band(span, data.looks.empty)),
      ...shapes,
      ...lineEvents().map((event) => verticalLine(event.value, lineOf(data.looks.events[event.kind]))),
      verticalLine(sample.value, { color: CURSOR, width: 1.5 }),
    ],
    hoverdistance: -1,
  };
}

// An unseen trace that answers the pointer, and tells a click which value it is on.
function hoverTrace(x, y, text) {
  return { x, y, text, mode: "lines", line: { width: 0 }, hoverinfo: "text" };
}
