// Files for the reader to keep: the table as CSV, and the panels as one picture that names what it shows.

const PANEL = { width: 640, height: 460 };
const HEADING_LINE = 18; // pixels
const CHARACTER = 7.2; // pixels: a generous width, for wrapping the heading
const PNG_SCALE = 2.5;
const WARNING_COLOUR = "#b00020";

function offer(blob, stem, sample, extension) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  const slice = plane ? `-${plane.parameter}-${sliceValue()}` : "";
  link.download = `${stem}-${data.parameter}-${valueText(sample.value)}${slice}-${sweep.losses}.${extension}`.replace(/[^\w.-]/g, "_");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// The rows of equilibria.csv, followed by what else the page's table shows: the folds, and whose each angle is.
function csvOf(sample) {
  const [header] = sweep.equilibria.split("\n", 1);
  const columns = [header, "at_fold", "other_branch", ...Object.keys(data.angleNames).map((column) => column.replace("delta", "machines"))];
  const buses = data.angleBuses.map((text) => `"${text.replaceAll('"', '""')}"`);
  const rows = sample.points.map((point) => [point.line, point.atFold, point.branches.find((each) => each !== point.branch), ...buses]);
  return [columns, ...rows, []].map((cells) => cells.join(",")).join("\n");
}

const saveTable = (sample) => offer(new Blob([csvOf(sample)], { type: "text/csv" }), "equilibria", sample, "csv");

const drawnPanels = () => ["diagram", "landscape", ...(sweep.metrics ? ["times"] : []), ...(data.systems ? ["swings"] : []), "spectrum", "direction", ...(plane ? ["map"] : [])];

// The page's legends are HTML, which a picture cannot hold, so the picture gets Plotly's own legends.
async function panelSvg(id) {
  const { data: traces, layout } = byId(id);
  const keys = keyed(traces);
  const [title, note] = ["title", "note"].map((part) => literal(byId(`${id}-${part}`).textContent));
  const figure = {
    data: traces.map((trace) => ({ ...trace, showlegend: keys.includes(trace), legendgroup: trace.name })), // groups pack more closely
    layout: {
      ...layout,
      title: { text: `<b>${title}${inBrackets(systemOf(id))}</b><br><span style="font-size: 12px">${id === "map" ? "" : note}</span>`, x: 0.02, y: 0.965, yanchor: "top", font: { size: 14 } },
      showlegend: true,
      legend: { orientation: "h", traceorder: "grouped", tracegroupgap: 0, x: 0, y: -0.17, yanchor: "top", font: { size: 11 } },
      margin: { l: 60, r: 20, t: 48, b: 50 },
    },
  };
  const address = await Plotly.toImage(figure, { format: "svg", ...PANEL });
  return decodeURIComponent(address.slice(address.indexOf(",") + 1));
}

function plainText(markup) {
  const holder = document.createElement("template");
  holder.innerHTML = markup.replaceAll("<sub>", "_");
  return holder.content.textContent;
}

// A picture shows the whole range, so it warns of the other values too.
function rangeWarnings() {
  const doubtful = sweep.samples.filter(({ metrics }) => metrics && !hasTimeToGoBy(metrics));
  const causes = [...new Set(doubtful.map(({ metrics }) => statusOf(metrics).words))].join("; ");
  const where = doubtful.length === sweep.samples.length ? "The whole range" : "Part of the range";
  return causes ? [`${where} has no time to go by${inBrackets(causes)}.`] : [];
}

function headingLines(sample, width) {
  const { metrics, value, between } = sample;
  const goBy = metrics && hasTimeToGoBy(metrics) ? ` The time to go by is ${plainText(windowTimeText(metrics))}.` : "";
  const where = `${data.parameter} = ${valueText(value)}${between ? " (interpolated)" : ""}.`;
  const verdict = byId("verdict").innerHTML;
  const warnings = [...Object.values(alarms(sample)).flat(), ...rangeWarnings(), ...caveats().map(subscripted)];
  const wrapped = (text, isWarning) =>
    (text.match(new RegExp(`\\S.{0,${Math.floor(width / CHARACTER)}}(?=\\s|$)|\\S+`, "g")) ?? []).map((line) => ({ line, isWarning }));
  return [
    ...wrapped(`${data.case}: ${byId("setting").textContent}.`, false),
    ...wrapped(`${where}${goBy} ${data.conditions}`, false),
    ...wrapped(plainText(warnings.join(" ")), true),
    ...wrapped(plainText(verdict), byId("verdict").className !== "inTime"),
  ];
}

async function pictureSvg(ids, sample) {
  const columns = Math.min(ids.length, 2);
  const width = columns * PANEL.width;
  const lines = headingLines(sample, width - 24);
  const top = HEADING_LINE * (lines.length + 0.5);
  const height = top + Math.ceil(ids.length / columns) * PANEL.height;
  const parts = lines.map(({ line, isWarning }, k) => {
    const look = `font-family="sans-serif" font-size="13" fill="${isWarning ? WARNING_COLOUR : TEXT}"`;
    return `<text x="12" y="${HEADING_LINE * (k + 1)}" ${look}>${literal(line)}</text>`;
  });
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
