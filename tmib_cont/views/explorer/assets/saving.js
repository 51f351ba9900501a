// Files for the reader to keep: the table as CSV, and the panels as one picture that names what it shows.

const PANEL = { width: 640, height: 460 };
const HEADING_LINE = 18; // pixels
const CHARACTER = 7.2; // pixels: a generous width, for wrapping the heading
const PNG_SCALE = 2.5;

function offer(blob, stem, sample, extension) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  const slice = plane ? `-${plane.parameter}-${sliceValue()}` : "";
  link.download = `${stem}-${data.parameter}-${valueText(sample.value)}${slice}.${extension}`.replace(/[^\w.-]/g, "_");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

const saveTable = (sample) => offer(new Blob([csvOf(sample)], { type: "text/csv" }), "equilibria", sample, "csv");

const drawnPanels = () => ["diagram", "landscape", ...(sweep.metrics ? ["times", "swings"] : []), "spectrum", "direction", ...(plane ? ["map"] : [])];

// The page's legends are HTML, which a picture cannot hold, so the picture gets Plotly's own legends.
async function panelSvg(id) {
  const { data: traces, layout } = byId(id);
  const keys = keyed(traces);
  const [title, note] = ["title", "note"].map((part) => literal(byId(`${id}-${part}`).textContent));
  const figure = {
    data: traces.map((trace) => ({ ...trace, showlegend: keys.includes(trace) })),
    layout: {
      ...layout,
      title: { text: `<b>${title}</b> ${id === "map" ? "" : note}`, x: 0.02, y: 0.98, yanchor: "top", font: { size: 14 } },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: -0.17, yanchor: "top", font: { size: 11 } },
      margin: { l: 60, r: 56, t: 34, b: 50 },
    },
  };
  const address = await Plotly.toImage(figure, { format: "svg", ...PANEL });
  return decodeURIComponent(address.slice(address.indexOf(",") + 1));
}

function headingLines(sample, width) {
  const where = `${data.parameter} = ${valueText(sample.value)}${sample.between ? " (interpolated)" : ""}.`;
  const unsafe = sample.metrics?.later_swing === true ? " Here a later swing fails sooner than τ." : "";
  const sentences = [`${data.case}: ${byId("setting").textContent}.`, `${where}${unsafe} ${data.conditions}`];
  return sentences.flatMap((text) => text.match(new RegExp(`\\S.{0,${Math.floor(width / CHARACTER)}}(?=\\s|$)|\\S+`, "g")));
}

async function pictureSvg(ids, sample) {
  const columns = Math.min(ids.length, 2);
  const width = columns * PANEL.width;
  const lines = headingLines(sample, width - 24);
  const top = HEADING_LINE * (lines.length + 0.5);
  const height = top + Math.ceil(ids.length / columns) * PANEL.height;
  const parts = lines.map((line, k) => `<text x="12" y="${HEADING_LINE * (k + 1)}" font-family="sans-serif" font-size="13">${literal(line)}</text>`);
  for (const [k, id] of ids.entries()) {
    const place = `${(k % columns) * PANEL.width} ${top + Math.floor(k / columns) * PANEL.height}`;
    parts.push(`<g transform="translate(${place})">${await panelSvg(id)}</g>`);
  }
  const frame = `xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  return `<svg ${frame}><rect width="100%" height="100%" fill="white"/>${parts.join("")}</svg>`;
}

async function rasterised(svg) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svg)}`; // in a sandboxed frame a blob would taint the canvas
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: PNG_SCALE * image.width, height: PNG_SCALE * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

async function savePicture(sample, format) {
  const chosen = byId("picture").value;
  const svg = await pictureSvg(chosen ? [chosen] : drawnPanels(), sample);
  const blob = format === "svg" ? new Blob([svg], { type: "image/svg+xml" }) : await rasterised(svg);
  offer(blob, chosen || "explorer", sample, format);
}
