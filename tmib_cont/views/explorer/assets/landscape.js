// The potential energy with its equilibria: a curve for one free angle, a map for two, and beyond
// that the angles of each machine.

const TURN = 2 * Math.PI;
const MAP_NODES = 101;
const CURVE_NODES = 401;
const BELOW_TO_ABOVE = [[0, "#8fbddd"], [0.499, "#e7f1f8"], [0.5, "#fbf8f2"], [1, "#d3c6ae"]];

const spread = ([low, high], count) => Array.from({ length: count }, (_, k) => low + ((high - low) * k) / (count - 1));

function freeAngleLabel(k) {
  return `${angleSymbol(k)}${sweep.infiniteBus ? "" : ` − ${angleSymbol(sweep.machines.length - 1)}`} (rad)`;
}

function padded(numbers, padding) {
  const [low, high] = numbers.reduce(([a, b], each) => [Math.min(a, each), Math.max(b, each)], [0, 0]);
  return [low - padding, high + padding];
}

// One window for the whole sweep, so that the points move and the axes do not.
const windows = [0, 1].map((k) => padded(allPoints.map((point) => freeAngles(point)[k] ?? 0), 1.3));
const angleWindow = padded(allPoints.flatMap((point) => point.angles), 0.3);

// `place` gives a point's [x, y].
function pointTraces(points, place) {
  const trace = (chosen, settings) => ({
    x: chosen.map((point) => place(point)[0]),
    y: chosen.map((point) => place(point)[1]),
    mode: "markers",
    ...settings,
  });
  const kind = (point) => (point.atFold ? "fold" : TYPE_NAMES[typeIndex(point)]);
  const ring = { symbol: "circle-open", size: 21, color: INK, line: { width: 1.5 } };
  const ofKind = (name) => {
    const chosen = points.filter((point) => kind(point) === name);
    return trace(chosen, { name, marker: pointMarkers(chosen, 12), text: chosen.map(pointHover), hoverinfo: "text" });
  };
  return [
    ...[...TYPE_NAMES, "fold"].map(ofKind),
    trace(points.filter((point) => point.closest), { name: "closest UEP", marker: ring, hoverinfo: "skip" }),
  ];
}

function energyCurve({ coefficients, points, closest }) {
  const x = spread(windows[0], CURVE_NODES);
  const y = x.map((angle) => potential(coefficients, angle));
  const level = { x: windows[0], y: [closest?.energy, closest?.energy], name: "critical level" };
  return {
    traces: [
      { x, y, mode: "lines", line: { color: "#7d8a97", width: 2.5 }, hoverinfo: "skip" },
      ...(closest ? [{ ...level, mode: "lines", line: { color: INK, width: 1.5 }, hoverinfo: "skip" }] : []),
      ...pointTraces(points, (point) => [freeAngles(point)[0], point.energy]),
    ],
    xaxis: axis(freeAngleLabel(0), { range: [...windows[0]] }),
    yaxis: axis("potential energy (p.u.)"),
  };
}

// The same equilibria, whole turns away: the map shows their hollows and passes too.
function copiesTrace(points) {
  const turns = [-TURN, 0, TURN];
  const shifts = turns.flatMap((dx) => turns.map((dy) => [dx, dy])).filter(([dx, dy]) => dx || dy);
  const along = (k) => shifts.flatMap((shift) => points.map((point) => freeAngles(point)[k] + shift[k]));
  const marker = { ...pointMarkers(shifts.flatMap(() => points), 8), opacity: 0.45 };
  return { x: along(0), y: along(1), mode: "markers", marker, hoverinfo: "skip" };
}

function energyMap({ coefficients, points, closest }) {
  const [x, y] = windows.map((window) => spread(window, MAP_NODES));
  const z = y.map((second) => x.map((first) => potential(coefficients, first, second)));
  const surface = { type: "contour", x, y, z, showscale: false, autocontour: false, hoverinfo: "skip" };
  const energies = z.flat();
  const [floor, ceiling] = [Math.min(...energies), Math.max(...energies)];
  const level = closest?.energy ?? (floor + ceiling) / 2;
  const reach = Math.max(level - floor, ceiling - level) || 1;
  const size = reach / 12;
  const shading = {
    ...surface,
    contours: { start: level - reach + size, end: level + reach - size / 2, size },
    colorscale: closest ? BELOW_TO_ABOVE : [[0, "#fbfcfd"], [1, "#b9c3cd"]],
    line: { color: "rgba(28, 39, 51, 0.16)", width: 0.7 },
  };
  const critical = {
    ...surface,
    name: "critical level",
    contours: { start: level, end: level, size: reach, coloring: "none" },
    line: { color: INK, width: 2 },
  };
  return {
    traces: [shading, ...(closest ? [critical] : []), copiesTrace(points), ...pointTraces(points, freeAngles)],
    xaxis: axis(freeAngleLabel(0), { range: [...windows[0]], showgrid: false }),
    yaxis: axis(freeAngleLabel(1), { range: [...windows[1]], showgrid: false }),
  };
}

function machineAngles({ points }) {
  const x = sweep.machines.map((_, k) => k);
  const traces = points.map((point) => ({
    x,
    y: point.angles,
    name: point.closest ? "closest UEP" : point.n_unstable ? `branch ${point.branch}` : "stable",
    mode: "lines+markers",
    opacity: point.closest || !point.n_unstable ? 1 : 0.45,
    marker: pointMarkers(x.map(() => point), point.closest ? 11 : 8),
    line: { color: colourOf(point), width: point.closest ? 2.5 : 1 },
    text: x.map((k) => `${pointHover(point)}<br>${angleSymbol(k)} = ${fixed(point.angles[k])} rad`),
    hoverinfo: "text",
  }));
  const tickvals = x.filter((k) => k % Math.ceil(x.length / 12) === 0);
  return {
    traces,
    xaxis: axis("machine, by its bus", { tickvals, ticktext: tickvals.map((k) => machineName(sweep.machines[k])) }),
    yaxis: axis("angle (rad)", { range: [...angleWindow] }),
  };
}

function drawLandscape(sample) {
  const margin = { ...MARGIN, r: 10, b: 46 };
  if (sweep.freeAngles > 2 ? !sample.points.length : !sample.coefficients) {
    const annotations = [message("No stable point here, so no energy function")];
    return draw("landscape", [], { margin, annotations, xaxis: { visible: false }, yaxis: { visible: false } });
  }
  const { traces, ...axes } = ([energyCurve, energyMap][sweep.freeAngles - 1] ?? machineAngles)(sample);
  return draw("landscape", traces, { margin, ...axes });
}

if (sweep.freeAngles === 2) byId("landscape-note").textContent = "blue lies below the critical energy";
if (sweep.freeAngles > 2) {
  byId("landscape-title").textContent = "Angles at each equilibrium";
  byId("landscape-note").textContent = `a landscape needs two free angles; this case has ${sweep.freeAngles}`;
}
