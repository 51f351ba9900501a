// The sweep under one model, as one sample for each computed value of the parameter.

const TOGETHER = 1e-10; // mirror-image folds differ only by rounding
const CELLS = new Map([["", NaN], [null, NaN], ["true", true], ["false", false], ["inf", Infinity], ["-inf", -Infinity]]);

let data; // what Python sent: the case, and the sweep under each model
let sweep; // the one on show

// Caches a value that is costly to make, and that changes only when another sweep is shown.
function perSweep(make) {
  let madeFor, made;
  return () => {
    if (madeFor !== sweep) [madeFor, made] = [sweep, make()];
    return made;
  };
}

// The table of equilibria holds only numbers and single words, so no cell is quoted.
function readTable(text) {
  const [header, ...lines] = text.trimEnd().split("\n");
  const columns = header.split(",");
  const read = (cell) => CELLS.get(cell) ?? (Number.isNaN(Number(cell)) ? cell : Number(cell));
  return lines.map((line) => ({
    line,
    ...Object.fromEntries(line.split(",").map((cell, k) => [columns[k], read(cell)])),
  }));
}

function rowOf(columns, k) {
  const read = (cell) => (cell === "" ? cell : (CELLS.get(cell) ?? cell));
  return Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, read(column[k])]));
}

function readSweep(losses) {
  const model = data.models[losses];
  const [energyRow, systemRow] = [unpacker(model.energies), unpacker(data.systems)];
  const systemIndex = new Map(data.systemValues.map((value, k) => [value, k]));
  const samples = model.values.map((value, k) => ({
    value,
    points: [],
    events: model.events.filter((event) => Math.abs(event.value - value) < TOGETHER),
    metrics: model.metrics && rowOf(model.metrics, k),
    energy: () => energyRow(k),
    system: () => systemRow(systemIndex.get(value)),
  }));
  const sampleAt = new Map(samples.map((sample) => [sample.value, sample]));
  const points = readTable(model.equilibria);
  for (const point of points) {
    const sample = sampleAt.get(point.value);
    point.angles = Object.keys(data.angleNames).map((column) => point[column]);
    const fold = sample.events.find((event) => event.isOnePoint && event.branches.includes(point.branch));
    point.atFold = Boolean(fold);
    point.branches = fold?.branches ?? [point.branch];
    sample.points.push(point);
  }
  const parts = floats(model.spectra.parts); // real and imaginary, by turns
  model.spectra.rows.forEach((row, k) => {
    const first = k * data.freeAngles;
    points[row].spectrum = Array.from({ length: data.freeAngles }, (_, i) => [parts[2 * (first + i)], parts[2 * (first + i) + 1]]);
  });
  return { ...model, losses, samples, points, lowest: model.values[0], highest: model.values.at(-1) };
}

const listedEvents = () => [...sweep.events, ...sweep.branchPoints].sort((a, b) => a.value - b.value);

// With groups the page simulates the grouped system, whose clearing time is not the full system's τ_window.
const ownTime = (metrics) => (data.grouped ? metrics.tau_grouped : metrics.tau_window);

// The UEP that sets the critical energy.
const criticalPoint = (sample) => sample.points.find((point) => point[data.uep] === true);
const metricNamed = (wanted) => data.metrics.find(({ name }) => name === wanted);
// Whether a metric is of the system that has the equilibria, which may be simpler than the simulated one.
const isOfReduced = ({ name, kind }) => kind === "estimate" || kind === "energy" || name === "tau_grouped";
const isTyped = (point) => !Number.isNaN(point.n_unstable); // a point beyond the singular surface is not
const metricsOfKind = (...kinds) => kinds.flatMap((kind) => data.metrics.filter((metric) => metric.kind === kind));

const nearestOf = (items, distance) => items.reduce((best, each) => (best === undefined || distance(each) < distance(best) ? each : best), undefined);

function nearestSample(value) {
  const above = sweep.values.findIndex((each) => each >= value);
  if (above <= 0) return sweep.samples.at(above);
  const [left, right] = sweep.samples.slice(above - 1, above + 1);
  return value - left.value < right.value - value ? left : right;
}

// From between two samples, the first step goes to one of them.
function stepFrom(value, steps) {
  const start = steps > 0 ? sweep.values.findLastIndex((each) => each <= value) : sweep.values.findIndex((each) => each >= value);
  return sweep.values[Math.max(0, Math.min(start + steps, sweep.values.length - 1))];
}

// The potential's own angles are measured from the infinite bus, or else from the last machine.
function freeAngles({ angles }) {
  return data.infiniteBus ? angles : angles.slice(0, -1).map((angle) => angle - angles.at(-1));
}

// The [first, last] values of each unbroken run of samples that pass the test. With `outward`, a run
// reaches half-way to its neighbours, so that a lone sample still has a width.
function spansWhere(test, outward = false) {
  const spans = [];
  sweep.samples.forEach((sample, k) => {
    if (!test(sample)) return;
    const towards = (other) => (outward ? (sample.value + (sweep.values[other] ?? sample.value)) / 2 : sample.value);
    if (k > 0 && test(sweep.samples[k - 1])) spans.at(-1)[1] = towards(k + 1);
    else spans.push([towards(k - 1), towards(k + 1)]);
  });
  return spans;
}
