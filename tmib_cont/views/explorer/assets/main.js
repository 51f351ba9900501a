// The state of the page, and the links between its parts.

const state = { index: nearestIndex(sweep.start), frame: null };
const zoom = { range: [lowest, highest], resets: 0 };

function drawPanels() {
  const sample = samples[state.index];
  return Promise.all([drawDiagram(sample, zoom), drawTimes(sample, zoom), drawLandscape(sample)]);
}

// Plots are slow beside text, so a run of moves draws them once.
function drawSoon() {
  byId("panels").setAttribute("aria-busy", true);
  state.frame ??= requestAnimationFrame(async () => {
    state.frame = null;
    await drawPanels();
    byId("panels").setAttribute("aria-busy", state.frame !== null);
  });
}

function showText() {
  showControls(state.index);
  showReadout(samples[state.index]);
}

function goTo(index) {
  state.index = Math.max(0, Math.min(index, samples.length - 1));
  showText();
  drawSoon();
}

function linkPlot(plot) {
  plot.on("plotly_click", ({ points }) => points.length && goTo(nearestIndex(points[0].x)));
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
    zoom.range = [...plot.layout.xaxis.range];
    drawSoon();
  });
  plot.on("plotly_doubleclick", () => {
    Object.assign(zoom, { range: [lowest, highest], resets: zoom.resets + 1 });
    drawSoon();
  });
}

showHeadings();
connectControls(goTo, (steps) => goTo(state.index + steps));
byId("download").addEventListener("click", () => download(samples[state.index]));
// Plotly keeps a click from moving the focus, which the keys need when the page is in a frame.
byId("panels").addEventListener("pointerdown", () => byId("slider").focus({ preventScroll: true }));
showText();
await drawPanels();
linkPlot(byId("diagram"));
if (timesPlot) linkPlot(byId("times"));
byId("panels").setAttribute("aria-busy", false);
