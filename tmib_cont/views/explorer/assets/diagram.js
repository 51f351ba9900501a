// The bifurcation diagram: each equilibrium against the parameter, at the height that the reader chooses.

const [NORM, ENERGY] = [0, 1]; // the axes in Python's order, in views/heights.py; each machine's angle follows
const UNTYPED = -1; // the kind of a curve beyond the singular surface, as in data.py
const MOST_TICKS = 40; // along the range, on branches that rest on the low-voltage law
const HEADROOM = 0.09; // of the heights' range, for a branch's number
const CROWDED = 12; // branches; with more, only the stable one and the critical UEPs have numbers
const CLEAR = 0.1; // of the heights' range: a number this far from the next branch cannot be taken for its

const shownHeight = (height) => (Number.isFinite(height) ? (state.axis === ENERGY ? height : shownAngle(height)) : null);
const heightOf = (point) => shownHeight([point.norm, point.energy][state.axis] ?? point.angles[state.axis - 2]);
const eventHeight = (event) => shownHeight(event.heights[state.axis]);
const axisNames = () => ["norm of the angles", "potential energy", ...data.machines.map((_, k) => `angle of ${machineName(k)}`)];
const heightLabel = () => `${axisNames()[state.axis]}${[", |δ*|", ""][state.axis] ?? ", δ*"} (${state.axis === ENERGY ? "p.u." : angleUnit()})`;

function joined(curves, look) {
  const heights = ({ x, heights: all }) => floats(all).subarray(state.axis * x.length, (state.axis + 1) * x.length);
  return curve(curves.flatMap(({ x }) => [...x, null]), curves.flatMap((each) => [...heights(each), null]).map(shownHeight), look.label, look);
}

function eventTrace(kind) {
  const look = data.looks.events[kind];
  const places = listedEvents().filter((event) => (kind === "fold" ? event.isFold : event.kind === kind));
  if (!look.marker) return curve(places.map(() => null), places.map(() => null), look.label, look);
  return dots(places.map((place) => place.value), places.map(eventHeight), look.label, markerOf(look, 9));
}

function lowVoltageTrace() {
  const look = data.looks.lowVoltage;
  const { x, y } = joined(sweep.markedCurves.low_voltage_law ?? [], look);
  const cellOf = (value) => Math.floor((MOST_TICKS * (value - sweep.lowest)) / (sweep.highest - sweep.lowest));
  const ticked = [...x.keys()].filter((k) => x[k] !== null && (k === 0 || x[k - 1] === null || cellOf(x[k]) !== cellOf(x[k - 1])));
  return dots(ticked.map((k) => x[k]), ticked.map((k) => y[k]), look.label, markerOf(look, 6));
}

const branchNumbers = () => [...new Set(sweep.points.map((point) => point.branch))];

// Each branch's number stands near the middle of its branch, on the side with more room.
function branchLabels(reach) {
  const crowded = branchNumbers().length > CROWDED;
  const named = sweep.points.filter((point) => heightOf(point) !== null && !point.atFold && (!crowded || point.n_unstable === 0 || uepsAt(point).length));
  return branchNumbers().flatMap((branch) => {
    const own = named.filter((point) => point.branch === branch);
    if (!own.length) return [];
    const [first, length] = [own[0].value, own.at(-1).value - own[0].value];
    const places = own.flatMap((point) => {
      const gaps = nearestSample(point.value).points.filter((other) => other !== point).map((other) => (heightOf(other) - heightOf(point)) / reach);
      const room = (side) => Math.min(CLEAR, ...gaps.map((gap) => side * gap).filter((gap) => gap >= 0));
      const offCentre = Math.abs((point.value - first) / length - 0.5) || 0;
      return [1, -1].map((side) => ({ point, side, merit: room(side) + 0.3 * room(-side) - 0.1 * offCentre }));
    });
    const { point, side } = nearestOf(places, ({ merit }) => -merit);
    return { x: point.value, y: heightOf(point), yshift: 11 * side, text: String(branch), showarrow: false, font: { color: lookOf(point).colour } };
  });
}

const diagramBackground = perSweep(() => {
  const broadestFirst = Object.keys(data.looks.ueps).sort((a, b) => data.looks.ueps[b].width - data.looks.ueps[a].width);
  const kinds = [...data.looks.types.entries(), [UNTYPED, data.looks.untyped]];
  const branches = kinds.map(([kind, look]) => joined(sweep.curves.filter((each) => each.kind === kind), look));
  const unstable = unstableShade();
  const traces = [
    ...broadestFirst.map((name) => joined(sweep.markedCurves[name] ?? [], data.looks.ueps[name])),
    ...branches,
    lowVoltageTrace(),
    ...Object.keys(data.looks.events).map(eventTrace),
    ...(emptySpans().length ? [areaKey(data.looks.empty)] : []),
    ...unstable.keys,
    hoverTrace(sweep.points.map((point) => point.value), sweep.points.map(heightOf), sweep.points.map(pointHover)),
  ];
  const heights = branches.flatMap(({ y }) => y).filter((height) => height !== null);
  const [low, high] = [Math.min, Math.max].map((extreme) => heights.reduce((a, b) => extreme(a, b), heights[0] ?? 0));
  const reach = high - low || 1;
  const absent = sweep.curves.length ? "No stable point, so no energy" : "No equilibria in this range";
  return {
    traces: traces.filter((trace) => trace.x.length),
    shapes: unstable.shapes,
    range: [low - HEADROOM * reach, high + HEADROOM * reach],
    labels: heights.length ? branchLabels(reach) : [message(absent)],
  };
});

const completeness = perSweep(() => {
  const inhabited = sweep.samples.filter(({ points, events }) => points.length && !events.length); // a fold defies proof
  const unproved = inhabited.filter(({ points }) => !points[0].complete).length;
  if (!unproved) return "";
  if (unproved === inhabited.length) return "; not known to be complete";
  return `; proved complete at ${inhabited.length - unproved} of ${inhabited.length} samples`;
});

function drawDiagram(sample) {
  const { traces, shapes, range, labels } = diagramBackground();
  const current = pointTraces(sample.points, (point) => [point.value, heightOf(point)], 11);
  byId("diagram-note").textContent = `${folds().length} fold${folds().length === 1 ? "" : "s"}${completeness()}`;
  return draw("diagram", [...traces, ...current], {
    ...alongParameter(sample, shapes),
    yaxis: axis(heightLabel(), { range: [...(zoom.heights ?? range)] }),
    annotations: labels,
  });
}
