// A plot's key, as ordinary text above it: Plotly's own wraps into tall columns in a narrow panel.

const GLYPHS = {
  square: "■",
  circle: "●",
  "triangle-up": "▲",
  diamond: "◆",
  "circle-open": "◯",
};
const HOLLOW_GLYPHS = { circle: "○", diamond: "◇" };

function swatch({ line, marker }) {
  if (line) {
    const dashes = line.dash?.includes("px") ? line.dash : "none";
    const stroke = `stroke="${line.color}" stroke-width="${line.width}" stroke-dasharray="${dashes}"`;
    return `<svg width="22" height="8"><path d="M0 4H22" ${stroke}/></svg>`;
  }
  const [symbol, colour] = [marker.symbol, marker.color].map((each) => [each].flat()[0]);
  return colour === "white" ? HOLLOW_GLYPHS[symbol] : `<span style="color: ${colour}">${GLYPHS[symbol]}</span>`;
}

// One entry for each named trace that has something to draw.
function showLegend(id, traces) {
  byId(`${id}-legend`).innerHTML = traces
    .filter((trace) => trace.name && trace.x.length)
    .map((trace) => `<li><span aria-hidden="true">${swatch(trace)}</span> ${trace.name}</li>`)
    .join("");
}
