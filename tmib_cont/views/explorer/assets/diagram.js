// The bifurcation diagram: the size of each equilibrium's angles against the parameter.

function joined(curves, look) {
  const along = (key) => curves.flatMap((each) => [...each[key], null]);
  return curve(along("x"), along("y").map(shownAngle), look.label, look);
}

function eventTrace(kind) {
  const look = data.looks.events[kind];
  const places = [...sweep.events, ...sweep.branchPoints].filter((event) => event.kind === kind);
  if (!look.marker) return curve(places.map(() => null), places.map(() => null), look.label, look);
  return dots(places.map((place) => place.value), places.map((place) => shownAngle(place.norm)), look.label, markerOf(look, 9));
}

const diagramBackground = perSweep(() => {
  const broadestFirst = Object.keys(sweep.uepCurves).sort((a, b) => data.looks.ueps[b].width - data.looks.ueps[a].width);
  const traces = [
    ...broadestFirst.map((name) => joined(sweep.uepCurves[name], data.looks.ueps[name])),
    ...data.looks.types.map((look, type) => joined(sweep.curves.filter((each) => each.kind === type), look)),
    ...Object.keys(data.looks.events).map(eventTrace),
    ...(emptySpans().length ? [areaKey(data.looks.empty)] : []),
    hoverTrace(sweep.points.map((point) => point.value), sweep.points.map((point) => shownAngle(point.norm)), sweep.points.map(pointHover)),
  ];
  const largest = sweep.curves.reduce((most, each) => Math.max(most, ...each.y), 0) || 1;
  return { traces: traces.filter((trace) => trace.x.length), top: shownAngle(1.1 * largest) };
});

const completeness = perSweep(() => {
  const inhabited = sweep.samples.filter(({ points, events }) => points.length && !events.length); // a fold defies proof
  const unproved = inhabited.filter(({ points }) => !points[0].complete).length;
  if (!unproved) return "";
  if (unproved === inhabited.length) return "the equilibria found; not known to be complete";
  return `proved complete at ${inhabited.length - unproved} of ${inhabited.length} samples`;
});

function drawDiagram(sample) {
  const { traces, top } = diagramBackground();
  const current = pointTraces(sample.points, (point) => [point.value, shownAngle(point.norm)], 11);
  byId("diagram-note").textContent = completeness();
  return draw("diagram", [...traces, ...current], {
    ...alongParameter(sample),
    yaxis: axis(`|δ*| (${angleUnit()})`, { range: [0, top] }),
    annotations: sweep.curves.length ? [] : [message("No equilibria in this range")],
  });
}
