// The sweep, as one sample for each value of the parameter.

const sweep = JSON.parse(document.getElementById("data").textContent);
const TOGETHER = 1e-10; // mirror-image folds differ only by rounding
const CELLS = new Map([["", NaN], ["true", true], ["false", false], ["inf", Infinity], ["-inf", -Infinity]]);

// These tables hold only numbers and single words, so no cell is quoted.
function readTable(text = "") {
  const [header, ...lines] = text.trimEnd().split("\n");
  const columns = header.split(",");
  const read = (cell) => CELLS.get(cell) ?? (Number.isNaN(Number(cell)) ? cell : Number(cell));
  return lines.map((line) => ({
    line,
    ...Object.fromEntries(line.split(",").map((cell, k) => [columns[k], read(cell)])),
  }));
}

const samples = sweep.values.map((value) => ({ value, points: [], events: [] }));
const [lowest, highest] = [sweep.values[0], sweep.values.at(-1)];

function nearestIndex(value) {
  const above = sweep.values.findIndex((each) => each >= value);
  if (above <= 0) return above === 0 ? 0 : samples.length - 1;
  return value - sweep.values[above - 1] < sweep.values[above] - value ? above - 1 : above;
}

const sampleAt = new Map(samples.map((sample) => [sample.value, sample]));
for (const { value } of sweep.events.filter((event) => sampleAt.has(event.value))) {
  sampleAt.get(value).events = sweep.events.filter((event) => Math.abs(event.value - value) < TOGETHER);
}
for (const row of readTable(sweep.tables.metrics)) sampleAt.get(row.value).metrics = row;
for (const row of readTable(sweep.tables.coefficients)) sampleAt.get(row.value).coefficients = row;
for (const point of readTable(sweep.tables.equilibria)) {
  const sample = sampleAt.get(point.value);
  point.angles = sweep.machines.map((_, k) => point[`delta_${k + 1}`]);
  const fold = sample.events.find((event) => event.kind === "fold" && event.branches.includes(point.branch));
  point.atFold = Boolean(fold);
  point.branches = fold?.branches ?? [point.branch];
  sample.points.push(point);
  if (point.closest) sample.closest = point;
}

const allPoints = samples.flatMap((sample) => sample.points);

// The potential's own angles are measured from the infinite bus, or else from the last machine.
function freeAngles({ angles }) {
  return sweep.infiniteBus ? angles : angles.slice(0, -1).map((angle) => angle - angles.at(-1));
}

function potential({ P1, P2 = 0, Pbar13 = 0, Pbar23 = 0, Pbar12 }, x, y = 0) {
  return -P1 * x - P2 * y - Pbar13 * Math.cos(x) - Pbar23 * Math.cos(y) - Pbar12 * Math.cos(x - y);
}

function csvOf(sample) {
  const [header] = sweep.tables.equilibria.split("\n", 1);
  return [header, ...sample.points.map((point) => point.line), ""].join("\n");
}

// The [first, last] values of each unbroken run of samples that pass the test.
function spansWhere(test) {
  const spans = [];
  samples.forEach((sample, k) => {
    if (!test(sample)) return;
    if (k > 0 && test(samples[k - 1])) spans.at(-1)[1] = sample.value;
    else spans.push([sample.value, sample.value]);
  });
  return spans;
}
