// The plane of two parameters. Each slice across it is a whole sweep, and the page shows one at a time.

const MAPPED = ["fold", "sep_lost", "no_power_flow", "uep_switch"];

let plane = null; // what Python sent, where two parameters vary

async function openPlane(sent) {
  const text = new Blob([bytes(sent.slices)]).stream().pipeThrough(new DecompressionStream("deflate"));
  plane = { ...sent, slices: await new Response(text).json() };
}

const sliceIndex = () => plane.slices.indexOf(data);
const sliceValue = () => plane.values[sliceIndex()];
const nearestSlice = (value) => nearestOf([...plane.values.keys()], (k) => Math.abs(plane.values[k] - value));

function useSlice(index) {
  const losses = sweep.losses;
  data = plane.slices[index];
  useModel(losses in data.models ? losses : data.losses);
}

// Finds the matching event in the shown slice: the nearest of its kind in value and in angles, ignoring whole turns.
function sameEvent(event) {
  const distance = (other) => {
    const turned = other.heights.slice(2).map((angle, k) => Math.abs(Math.sin((angle - event.heights[k + 2]) / 2)));
    return Math.abs(other.value - event.value) / (sweep.highest - sweep.lowest) + Math.max(...turned);
  };
  const isAlike = (other) => other.kind === event.kind || (other.isFold && event.isFold);
  return nearestOf(sweep.events.filter((other) => isAlike(other) && distance(other) < 0.5), distance);
}

// If the current value is at a fold, it moves with that fold to the new slice. A fold that does not reach the
// slice is remembered until the reader moves the parameter, so that a step back finds it again.
function goToSlice(index) {
  const { sample } = state;
  const event = state.lostEvent ?? state.event;
  useSlice(Math.max(0, Math.min(index, plane.values.length - 1)));
  const followed = event && sameEvent(event);
  goTo(followed?.value ?? (event ? nearestSample(sample.value) : sample).value, followed);
  if (!event || followed) return;
  state.lostEvent = event;
  byId("hint").textContent = `That ${event.isFold ? "fold" : "event"} does not reach this slice. Step back to pick it up again.`;
}

function pointedAt({ clientX, clientY }, area) {
  const { xaxis, yaxis } = byId("map").layout;
  const along = ({ range: [low, high] }, part) => low + (high - low) * part;
  const value = along(xaxis, (clientX - area.left) / area.width);
  const index = nearestSlice(along(yaxis, (area.bottom - clientY) / area.height));
  if (index !== sliceIndex()) useSlice(index);
  const pixels = (event) => (Math.abs(event.value - value) * area.width) / (xaxis.range[1] - xaxis.range[0]);
  const event = nearestOf(sweep.events.filter((each) => pixels(each) < SNAP), pixels);
  goTo((event ?? nearestSample(value)).value, event);
}

function connectMap() {
  const map = byId("map");
  let area; // as the drag began: a slice with a longer heading moves the map, which must not choose another
  map.addEventListener("pointerdown", (pointer) => {
    if (!pointer.target.matches(".nsewdrag")) return;
    map.setPointerCapture(pointer.pointerId);
    area = pointer.target.getBoundingClientRect();
    pointedAt(pointer, area);
  });
  map.addEventListener("pointermove", (pointer) => map.hasPointerCapture(pointer.pointerId) && pointedAt(pointer, area));
  byId("slice").innerHTML = plane.values.map((value, k) => `<option value="${k}">${value}</option>`).join("");
  byId("slice-name").innerHTML = symbolOf(plane);
  byId("slice").addEventListener("change", () => goToSlice(Number(byId("slice").value)));
}

function mapBackground({ bands, shades, curves }) {
  const top = shades.length - 1;
  const shading = {
    type: "contour",
    x: spread([sweep.lowest, sweep.highest], bands[0].length),
    y: spread([plane.values[0], plane.values.at(-1)], bands.length),
    z: bands,
    zmin: 0,
    zmax: top,
    contours: { start: 0.5, end: top - 0.5, size: 1, showlines: false },
    colorscale: shades.map(({ colour }, band) => [band / top, colour]),
    showscale: false,
    hoverinfo: "skip",
  };
  const keys = shades.filter((_, band) => bands.some((row) => row.includes(band)));
  const cusps = (curves ?? []).flatMap((each) => each.cusps);
  // The events of the slices are found without AUTO, so they check AUTO's curves, or replace them if AUTO is missing.
  const events = plane.slices.flatMap(({ models, looks }, k) =>
    (models[sweep.losses]?.events ?? []).filter(({ kind }) => MAPPED.includes(kind)).map(({ value, kind }) => ({ value, level: plane.values[k], look: looks.events[kind] })),
  );
  const marks = [...new Set(events.map(({ look }) => look.label))].map((label) => {
    const chosen = events.filter(({ look }) => look.label === label);
    const marker = markerOf({ colour: chosen[0].look.colour, marker: "circle" }, 6);
    return dots(chosen.map(({ value }) => value), chosen.map(({ level }) => level), curves ? undefined : label, marker);
  });
  return [
    shading,
    ...(curves ?? []).map(({ x, y, look }) => curve(x, y, look.label, look)),
    ...marks,
    dots(cusps.map(([x]) => x), cusps.map(([, y]) => y), plane.cusp.label, markerOf(plane.cusp, 12)),
    ...keys.map((shade) => areaKey(shade === shades[0] ? { ...shade, label: `white: ${shade.label}` } : shade)),
  ];
}

const mapTraces = perSweep(() => mapBackground(plane.maps[sweep.losses]));

function drawMap(sample) {
  if (!plane) return null;
  byId("map-note").textContent = plane.maps[sweep.losses].curves ? "click or drag" : "click or drag; the curves need AUTO";
  const here = dots([sample.value], [sliceValue()], undefined, { symbol: "circle-open", size: 15, color: TEXT, line: { width: 2.5 } }, { cliponaxis: false });
  const slice = { type: "line", xref: "paper", x0: 0, x1: 1, y0: sliceValue(), y1: sliceValue(), line: { color: CURSOR, width: 1.5 } };
  return draw("map", [...mapTraces(), here], {
    xaxis: axis(axisLabel(data), { range: [sweep.lowest, sweep.highest], fixedrange: true, showgrid: false }),
    yaxis: axis(axisLabel(plane), { range: [plane.values[0], plane.values.at(-1)], fixedrange: true, showgrid: false }),
    shapes: [slice],
    dragmode: false,
    hovermode: false,
  });
}
