// A plot's key, as ordinary text above it: Plotly's own wraps into tall columns in a narrow panel.

// Each marker is a polygon: the number of corners, the first corner's angle from the top, and every second radius.
const POLYGONS = {
  square: [4, 1 / 8],
  diamond: [4, 0],
  "diamond-tall": [4, 0, 0.5],
  "triangle-up": [3, 0],
  "triangle-right": [3, 1 / 4],
  "triangle-down": [3, 1 / 2],
  "triangle-left": [3, 3 / 4],
  pentagon: [5, 0],
  hexagon: [6, 0],
  octagon: [8, 1 / 16],
  hexagram: [12, 0, 0.58],
  "star-triangle-up": [6, 0, 0.35],
  "star-square": [8, 1 / 8, 0.5],
  circle: [24, 0],
};
const OUTLINES = { hourglass: "-4.5,-4.5 4.5,-4.5 -4.5,4.5 4.5,4.5", "line-ns": "0,-5 0,5", "x-thin": "-4,-4 4,4 0,0 4,-4 -4,4 0,0" };

function markerSwatch({ symbol, color, line }) {
  const [corners, turn, reach = 1] = POLYGONS[symbol.replace("-open", "")] ?? POLYGONS.circle;
  const outline = Array.from({ length: corners }, (_, k) => {
    const [angle, radius] = [TURN * (turn + k / corners), (corners > 4 ? 5.5 : 6.5) * (k % 2 ? reach : 1)];
    return `${(radius * Math.sin(angle)).toFixed(1)},${(-radius * Math.cos(angle)).toFixed(1)}`;
  });
  const paint = symbol.endsWith("-open") ? `fill="none" stroke="${color}"` : `fill="${color}" stroke="${line.color}"`;
  const points = OUTLINES[symbol] ?? outline.join(" ");
  return `<svg width="14" height="14" viewBox="-7 -7 14 14" aria-hidden="true"><polygon points="${points}" ${paint}/></svg>`;
}

function lineSwatch({ color, width, dash = "solid" }) {
  const stroke = `stroke="${color}" stroke-width="${width}" stroke-dasharray="${dash === "solid" ? "none" : dash}"`;
  return `<svg width="24" height="14" aria-hidden="true"><path d="M0 7H24" ${stroke}/></svg>`;
}

// The key lists the first trace of each name that has something to draw.
function keyed(traces) {
  const named = traces.filter((trace) => trace.name && trace.x.length);
  return named.filter((trace, k) => named.findIndex((other) => other.name === trace.name) === k);
}

function showLegend(id, traces) {
  byId(`${id}-legend`).innerHTML = keyed(traces)
    .map(({ name, line, marker }) => `<li>${marker ? markerSwatch(marker) : lineSwatch(line)} ${name}</li>`)
    .join("");
}
