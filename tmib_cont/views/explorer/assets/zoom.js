// Zooming and clicking in the plots. The diagram and the times share the parameter's range.

const DOUBLE_CLICK = 400; // ms
const SNAP = 9; // pixels: a pointer this near an event chooses that event

// `range` is that of the parameter, and `heights` that of the diagram. Plotly keeps any other until `resets` changes.
const zoom = { range: null, heights: null, resets: 0, active: false, pendingClick: null, undoneAt: -Infinity };
const linkedPlots = new Set();

function setZoom(changes) {
  Object.assign(zoom, changes);
  byId("unzoom").disabled = !zoom.active;
}

const resetZoom = () => setZoom({ range: [sweep.lowest, sweep.highest], heights: null, resets: zoom.resets + 1, active: false });

function undoZoom() {
  clearTimeout(zoom.pendingClick);
  resetZoom();
  drawSoon();
}

// Returns the range itself if it holds the place, and otherwise a range of the same size around the place.
function movedOnto(range, place, [lowest, highest] = [-Infinity, Infinity]) {
  if (!range || !Number.isFinite(place) || (range[0] <= place && place <= range[1])) return range;
  const size = range[1] - range[0];
  const low = Math.max(lowest, Math.min(place - size / 2, highest - size));
  return [low, low + size];
}

function keepInView(value, event) {
  const range = movedOnto(zoom.range, value, [sweep.lowest, sweep.highest]);
  const heights = movedOnto(zoom.heights, event && eventHeight(event));
  if (range !== zoom.range || heights !== zoom.heights) setZoom({ range, heights, resets: zoom.resets + 1 });
}

// The samples crowd around an event, so the nearest sample would seldom be the event's own.
function eventUnder(plot, { clientX, clientY }) {
  const area = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const part = ({ range: [low, high] }, place) => (place - low) / (high - low);
  const isMarked = (event) => plot.id === "diagram" && hasMarker(event) && eventHeight(event) !== null;
  const pixels = (event) => {
    const across = area.left + area.width * part(plot.layout.xaxis, event.value) - clientX;
    const up = isMarked(event) ? area.bottom - area.height * part(plot.layout.yaxis, eventHeight(event)) - clientY : 0;
    return Math.hypot(across, up);
  };
  const near = listedEvents().filter((event) => pixels(event) < SNAP);
  return nearestOf(near.filter(isMarked), pixels) ?? nearestOf(near.filter((event) => lineEvents().includes(event)), pixels);
}

// In a zoomed plot a click waits, because it may be the first half of the double-click that undoes the zoom.
function clicked(plot, { points, event: pointer }) {
  if (!points.length || performance.now() - zoom.undoneAt < DOUBLE_CLICK) return;
  const event = eventUnder(plot, pointer);
  const jump = () => goTo((event ?? nearestSample(points[0].x)).value, event);
  clearTimeout(zoom.pendingClick);
  if (zoom.active) zoom.pendingClick = setTimeout(jump, DOUBLE_CLICK);
  else jump();
}

function linkPlot(plot) {
  if (linkedPlots.has(plot) || !plot.on) return;
  linkedPlots.add(plot);
  const isAlongParameter = plot.id === "diagram" || plot.id === "times";
  if (isAlongParameter) plot.on("plotly_click", (click) => clicked(plot, click));
  plot.on("plotly_relayout", (change) => {
    const changed = (name) => Object.keys(change).some((key) => key.startsWith(name));
    if (!changed("xaxis") && !changed("yaxis")) return;
    setZoom({ active: true });
    if (isAlongParameter && changed("xaxis")) setZoom({ range: [...plot.layout.xaxis.range] });
    if (plot.id === "diagram" && changed("yaxis")) setZoom({ heights: [...plot.layout.yaxis.range] });
    drawSoon();
  });
  plot.on("plotly_doubleclick", () => {
    zoom.undoneAt = performance.now();
    undoZoom();
  });
}
