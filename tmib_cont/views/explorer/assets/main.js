// The state of the page, the links between its parts, and its link to a notebook's kernel.

const state = { sample: null, event: null, lostEvent: null, axis: NORM, degrees: false, clearing: null, live: false, drawing: false, stale: false };

// Plots are much slower than text, so several quick moves redraw them only once.
async function drawSoon() {
  state.stale = true;
  if (state.drawing) return;
  state.drawing = true;
  byId("panels").setAttribute("aria-busy", true);
  try {
    while (state.stale) {
      await new Promise(requestAnimationFrame);
      state.stale = false;
      const panels = [drawMap, drawDiagram, drawTimes, drawLandscape, drawSwings, drawSpectrum, drawNullVector];
      await Promise.all(panels.map((drawPanel) => drawPanel(state.sample)));
    }
    document.querySelectorAll(".plot:not(#map)").forEach(linkPlot);
  } finally {
    state.drawing = false;
    byId("panels").setAttribute("aria-busy", false);
  }
}

// Tells a notebook's kernel the current value, which it computes now if it is `missing`, and after each change.
function tellKernel(value, losses, missing) {
  if (state.live) parent.postMessage({ place: { value, losses, missing } }, "*");
}

// Mirror images fold at one value, so a caller may say which `event` it means.
function goTo(value, event = null) {
  state.sample = sampleFor(Math.max(sweep.lowest, Math.min(value, sweep.highest)));
  state.event = state.sample.events.includes(event) ? event : state.sample.events[0];
  state.lostEvent = null;
  keepInView(state.sample.value, state.event);
  showControls(state.sample);
  showReadout(state.sample);
  tellKernel(state.sample.value, sweep.losses, Boolean(state.sample.between));
  drawSoon();
}

function useModel(losses) {
  const before = sweep;
  sweep = readSweep(losses);
  if (before?.lowest !== sweep.lowest || before?.highest !== sweep.highest) resetZoom();
  showHeadings();
  fitControls();
}

function showModel(losses, value) {
  useModel(losses);
  goTo(value);
}

function switchLosses(losses) {
  if (losses in data.models) return showModel(losses, state.sample.value);
  byId("hint").textContent = data.refusals[losses] ?? "Computing…";
  if (!data.refusals[losses]) tellKernel(state.sample.value, losses, true);
}

// New data for the same parameter leaves the reader where they are, if that is still in range.
function load(sent) {
  const [before, value] = [data, state.sample?.value];
  data = sent;
  if (!before) state.degrees = data.degrees;
  const { values } = data.models[data.losses];
  const stays = before?.parameter === data.parameter && values[0] <= value && value <= values.at(-1);
  useModel(data.losses);
  if (before?.parameter !== data.parameter) resetZoom();
  goTo(stays ? value : data.start);
}

connectControls();
const embedded = JSON.parse(byId("data").textContent);
if (embedded.plane) {
  await openPlane(embedded.plane);
  connectMap();
}
load(plane ? plane.slices[plane.start] : embedded);
// A plot's room changes with the window, and when its key takes another line.
const resizes = new ResizeObserver((changes) => {
  const outgrown = ({ target }) => target.layout && (target.layout.width !== target.clientWidth || target.layout.height !== target.clientHeight);
  if (changes.some((change) => change.target.clientWidth && outgrown(change))) drawSoon();
});
document.querySelectorAll(".plot").forEach((plot) => resizes.observe(plot));
if (parent !== window) {
  addEventListener("message", ({ source, data: sent }) => {
    if (source !== parent || typeof sent?.explorer !== "string") return;
    state.live = true;
    if (sent.explorer) load(JSON.parse(sent.explorer));
  });
  parent.postMessage({ ready: true }, "*");
  new ResizeObserver(() => parent.postMessage({ height: document.body.offsetHeight }, "*")).observe(document.body);
}
