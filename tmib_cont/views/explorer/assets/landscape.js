// The potential energy with its equilibria: a curve for one free angle, a map for two, and beyond
// that the angles of each machine.

const MAP_NODES = 101;
const CURVE_NODES = 401;
const NULL_REACH = 0.6; // rad on each side of a fold
const BELOW_TO_ABOVE = [[0, "#b4cddd"], [0.499, "#e9f1f6"], [0.5, "#fdfcfa"], [1, "#cfc9be"]];

const spread = ([low, high], count) => Array.from({ length: count }, (_, k) => low + ((high - low) * k) / (count - 1));

function freeAngleAxis(k, settings = {}) {
  const reference = data.infiniteBus ? "" : ` from ${machineName(data.machines.length - 1)}`;
  return axis(`angle of ${machineName(k)}${reference} (${angleUnit()})`, { range: windows().free[k].map(shownAngle), ...settings });
}

function padded(numbers, padding) {
  const [low, high] = numbers.reduce(([a, b], each) => [Math.min(a, each), Math.max(b, each)], [0, 0]);
  return [low - padding, high + padding];
}

// Only the main equilibria are drawn for many machines, because the rest would hide them.
const bordersBasin = (point) => point.n_unstable === 0 || point.on_boundary || uepsAt(point).length > 0;

// The axes have one range for the whole sweep, so that the points move and the axes do not.
const windows = perSweep(() => ({
  free: [0, 1].map((k) => padded(sweep.points.map((point) => freeAngles(point)[k] ?? 0), 1.3)),
  machines: padded(sweep.points.filter(bordersBasin).flatMap((point) => point.angles), 0.3),
}));

function equilibriumTraces(points, place) {
  const outlines = Object.entries(data.looks.ueps).map(([name, look], k) => {
    const places = points.filter((point) => point[name] === true).map(place);
    const outline = { symbol: look.marker, size: 21 + 5 * k, color: data.looks.ink, line: { width: 1.5 } };
    return dots(places.map(([x]) => x), places.map(([, y]) => y), look.label, outline);
  });
  const told = (look, chosen) => ({ name: look.label, text: chosen.map(pointHover), hoverinfo: "text" });
  return [...pointTraces(points, place, 12, told), ...outlines];
}

// The fault-on path, from the pre-fault point up to the clearing time: the one typed, or else τ_window.
// A second, thin part shows where a longer fault would lead. `place` gives the [x, y] of some free angles.
function faultTraces(sample, place) {
  const system = data.systems && sample.system();
  if (!system || workOfRun(system, data.longestFault) > MOST_WORK) return [];
  const clearing = state.clearing ?? ownTime(sample.metrics);
  const along = (run) => {
    const places = run.angles.map((angles) => place([...angles.slice(0, -1)].map((angle) => angle - angles.at(-1))));
    return [0, 1].map((k) => places.map((each) => each[k]));
  };
  const { faultOn, preFault } = data.looks;
  const whole = along(swing(system, data.longestFault, 0));
  const traces = [curve(...whole, "fault-on path", { ...faultOn, width: 0.8 })];
  if (Number.isFinite(clearing)) {
    const run = swing(system, clearing, 0);
    const end = markerOf({ colour: faultOn.colour, marker: "hourglass" }, 10);
    const name = `cleared at ${fixed(clearing)} s`;
    traces.push(curve(...along(run), undefined, faultOn), dots(...along(run).map((each) => each.slice(run.slip === null ? -1 : each.length)), name, end));
  }
  return [...traces, dots(...whole.map((each) => each.slice(0, 1)), preFault.label, markerOf(preFault, 8))];
}

// Draws, through each shown fold, the line along which its two equilibria meet.
function nullVectorTraces({ events }) {
  return events.filter(hasNullVector).map(({ heights, nullVector }) => {
    const [middle, direction] = [heights.slice(2), nullVector].map((angles) => freeAngles({ angles }));
    const ends = [-NULL_REACH, NULL_REACH].map((length) => ahead(middle, direction, length / Math.hypot(...direction)).map(shownAngle));
    return curve(ends.map(([x]) => x), ends.map(([, y]) => y), data.looks.nullVector.label, { ...data.looks.nullVector, width: 2.4 });
  });
}

function energyCurve(sample, energy) {
  const edges = stabilityBoundary(sample.points, energy).map(([[angle]]) => angle);
  const x = spread(windows().free[0], CURVE_NODES);
  const heights = x.map((angle) => potential(energy, [angle]));
  const [floor, ceiling] = padded(heights.map((each) => each - heights[0]), 0).map((each) => each + heights[0]);
  const range = [floor - 0.08 * (ceiling - floor), ceiling + 0.08 * (ceiling - floor)];
  const level = criticalPoint(sample)?.energy;
  return {
    traces: [
      curve(x.map(shownAngle), heights, undefined, data.looks.potential),
      ...(level === undefined ? [] : [curve(windows().free[0].map(shownAngle), [level, level], "critical level", data.looks.level)]),
      curve(edges.flatMap((angle) => [angle, angle, null]).map(shownAngle), edges.flatMap(() => [...range, null]), data.looks.boundary.label, data.looks.boundary),
      ...faultTraces(sample, ([angle]) => [shownAngle(angle), potential(energy, [angle])]),
      ...equilibriumTraces(sample.points, (point) => [shownAngle(freeAngles(point)[0]), point.energy]),
    ],
    xaxis: freeAngleAxis(0),
    yaxis: axis("potential energy (p.u.)", { range }),
  };
}

// Copies of the equilibria, whole turns away, are marked too, because the map shows their wells and saddles.
function copyTraces(points) {
  const turns = [-TURN, 0, TURN];
  const shifts = turns.flatMap((dx) => turns.map((dy) => [dx, dy])).filter(([dx, dy]) => dx || dy);
  const copies = shifts.flatMap((shift) => points.map((point) => ({ ...point, shift })));
  const place = (copy) => freeAngles(copy).map((angle, k) => shownAngle(angle + copy.shift[k]));
  return pointTraces(copies, place, 8, () => ({ opacity: 0.45 }));
}

function energyMap(sample, energy) {
  const [x, y] = windows().free.map((window) => spread(window, MAP_NODES));
  const z = y.map((second) => x.map((first) => potential(energy, [first, second])));
  const surface = { type: "contour", x: x.map(shownAngle), y: y.map(shownAngle), z, showscale: false, autocontour: false, hoverinfo: "skip" };
  const [energies, saddle] = [z.flat(), criticalPoint(sample)];
  const [floor, ceiling] = [Math.min(...energies), Math.max(...energies)];
  const level = saddle?.energy ?? (floor + ceiling) / 2;
  const reach = Math.max(level - floor, ceiling - level) || 1;
  const size = reach / 12;
  const shading = {
    ...surface,
    contours: { start: level - reach + size, end: level + reach - size / 2, size },
    colorscale: saddle ? BELOW_TO_ABOVE : [[0, "#fbfcfd"], [1, "#b9c3cd"]],
    line: { color: "rgba(28, 39, 51, 0.16)", width: 0.7 },
  };
  const critical = {
    ...surface,
    name: "critical level",
    contours: { start: level, end: level, size: reach, coloring: "none" },
    line: lineOf(data.looks.level),
  };
  const marks = equilibriumTraces(sample.points, (point) => freeAngles(point).map(shownAngle));
  const pieces = stabilityBoundary(sample.points, energy);
  const edge = [0, 1].map((k) => pieces.flatMap((piece) => [...piece.map((place) => shownAngle(place[k])), null]));
  const paths = [curve(...edge, data.looks.boundary.label, data.looks.boundary), ...faultTraces(sample, (angles) => angles.map(shownAngle))];
  return {
    traces: [shading, ...(saddle ? [critical] : []), ...paths, ...nullVectorTraces(sample), ...copyTraces(sample.points), ...marks],
    xaxis: freeAngleAxis(0, { showgrid: false }),
    yaxis: freeAngleAxis(1, { showgrid: false }),
  };
}

// Loads that depend on voltage have no energy that the page could compute, so their equilibria stand alone.
function anglePlane(sample) {
  const marks = equilibriumTraces(sample.points, (point) => freeAngles(point).map(shownAngle));
  return { traces: [...nullVectorTraces(sample), ...marks], xaxis: freeAngleAxis(0), yaxis: freeAngleAxis(1) };
}

function machineAngles({ points }) {
  const x = data.machines.map((_, k) => k);
  const bands = Object.entries(data.looks.ueps).reverse().flatMap(([name, look]) =>
    points.filter((point) => point[name] === true).map((point) => curve(x, point.angles.map(shownAngle), look.label, look)),
  );
  const isMinor = (point) => point.n_unstable > 0 && !uepsAt(point).length;
  const lines = points.filter(bordersBasin).map((point) =>
    curve(x, point.angles.map(shownAngle), lookOf(point).label, { ...lookOf(point), ...(isMinor(point) && { width: 0.5 }) }, {
      mode: "lines+markers",
      marker: markerOf(lookOf(point), isMinor(point) ? 5 : 9),
      text: x.map((k) => `${pointHover(point)}<br>${machineName(k)}: ${angleText(point.angles[k])} ${angleUnit()}`),
      hoverinfo: "text",
    }),
  );
  const tickvals = x.filter((k) => k % Math.ceil(x.length / 12) === 0);
  return {
    traces: [...bands, ...lines],
    xaxis: axis(data.grouped ? "group" : "machine, by its bus", { automargin: true, tickvals, ticktext: tickvals.map((k) => (data.grouped ? k + 1 : literal(data.machines[k]))) }),
    yaxis: axis(`angle (${angleUnit()})`, { range: windows().machines.map(shownAngle) }),
  };
}

// Returns the view that the sweep allows: its title, its note, and the function that makes its traces and axes.
function landscapeView() {
  if (sweep.energies) return ["Energy landscape", ...(data.freeAngles === 1 ? ["", energyCurve] : ["blue lies below the critical energy", energyMap])];
  const note = `no landscape with ${data.freeAngles > 2 ? `${data.freeAngles} free angles` : "these loads"}`;
  return data.freeAngles === 2 ? ["Angles of the equilibria", note, anglePlane] : ["Angles on the stability boundary", note, machineAngles];
}

function drawLandscape(sample) {
  const [title, note, view] = landscapeView();
  byId("landscape-title").textContent = title;
  byId("landscape-note").textContent = note;
  const energy = sample.energy();
  if (sweep.energies && !energy) return drawMessage("landscape", "No stable point here, so no energy function");
  if (view === machineAngles && !sample.points.some(bordersBasin)) return drawMessage("landscape", "No stable point here");
  if (view === anglePlane && !sample.points.length) return drawMessage("landscape", "No equilibrium here");
  const { traces, ...axes } = view(sample, energy);
  return draw("landscape", traces, axes);
}
