// The bifurcation diagram: the size of each equilibrium's angles against the parameter.

const TYPE_DASHES = ["solid", "6px,4px", "2px,3px"];
const largestNorm = sweep.curves.reduce((most, curve) => Math.max(most, ...curve.y), 0) || 1;

function joined(curves, name, line) {
  const along = (key) => curves.flatMap((curve) => [...curve[key], null]);
  return { x: along("x"), y: along("y"), name, line: { ...line, simplify: false }, mode: "lines", hoverinfo: "skip" };
}

function marked(places, name, symbol) {
  const marker = { symbol, size: 8, color: "white", line: { color: INK, width: 1.5 } };
  const [x, y] = [places.map((place) => place.value), places.map((place) => place.norm)];
  return { x, y, name, marker, mode: "markers", hoverinfo: "skip" };
}

const diagramTraces = [
  ...TYPE_NAMES.map((name, type) =>
    joined(sweep.curves.filter((curve) => Math.min(curve.kind, 2) === type), name, {
      color: sweep.colours.types[type],
      dash: TYPE_DASHES[type],
      width: 2,
    }),
  ),
  joined(sweep.closestCurves, "closest UEP", { color: sweep.colours.types[1], width: 4.5 }),
  marked(sweep.events.filter((event) => event.kind === "fold"), "fold", "diamond"),
  marked(sweep.branchPoints, "branch point", "circle"),
  hoverTrace(allPoints.map((point) => point.value), allPoints.map((point) => point.norm), allPoints.map(pointHover)),
].filter((trace) => trace.x.length);

function drawDiagram(sample, zoom) {
  const current = {
    x: sample.points.map((point) => point.value),
    y: sample.points.map((point) => point.norm),
    mode: "markers",
    marker: pointMarkers(sample.points, 11),
    hoverinfo: "skip",
  };
  return draw("diagram", [...diagramTraces, current], {
    ...alongParameter(sample, zoom, { labelled: !sweep.times }),
    yaxis: axis("|δ*| (rad)", { range: [0, 1.1 * largestNorm] }),
    annotations: sweep.curves.length ? [] : [message("No equilibria in this range")],
  });
}

if (!sweep.complete) byId("diagram-note").textContent = "the lowest UEPs found; not known to be complete";
