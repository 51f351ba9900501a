// A typed value that lies between two samples. The page interpolates there, and says that it does.

const LARGEST_BLENDED_MOVE = 0.5; // rad: a longer one is a change of copy, or too coarse to blend
const LARGEST_BLENDED_CHANGE = 0.02; // of a metric's largest size: a greater one may hide a jump
const BLENDED_COLUMNS = /^(angles|norm|energy|v_load_min|lambda_sq_\d)$/;

const largestSizes = perSweep(() => {
  const largest = (name) => Math.max(0, ...sweep.samples.map(({ metrics }) => Math.abs(metrics[name])).filter(Number.isFinite));
  return Object.fromEntries(data.metrics.map(({ name }) => [name, largest(name)]));
});

// Numbers are blended, through arrays and objects; anything else is taken from the nearer side.
function blend(left, right, part) {
  if (!left || !right || typeof left !== "object") {
    const numbers = typeof left === "number" && typeof right === "number" && left !== right;
    return numbers ? left + part * (right - left) : part < 0.5 ? left : right;
  }
  if (left.map) return left.map((each, k) => blend(each, right[k], part));
  return Object.fromEntries(Object.keys(left).map((key) => [key, blend(left[key], right[key], part)]));
}

// A metric that differs much between the samples is given as both its values, in `ends`.
// A warning that holds on either side holds between them.
function metricsBetween(left, right, part) {
  const metrics = { ...blend(left, right, part), ends: {} };
  for (const [name, first] of Object.entries(left)) {
    const second = right[name];
    if (typeof first === "boolean") metrics[name] = first || second;
    if (typeof first !== "number" || Object.is(first, second)) continue;
    if (!(Math.abs(second - first) <= LARGEST_BLENDED_CHANGE * largestSizes()[name])) {
      metrics.ends[name] = [first, second];
      metrics[name] = Math.min(first, second);
    }
  }
  const doubtful = [left, right].filter((side) => !hasTimeToGoBy(side));
  const worst = doubtful.find((side) => statusOf(side).neverHolds) ?? doubtful[0];
  return worst ? { ...metrics, status: worst.status } : metrics;
}

function pointsBetween(left, right, part) {
  if (sweep.events.some(({ value }) => left.value + TOGETHER < value && value < right.value - TOGETHER)) return [];
  // A fold's one point continues into both of its branches.
  const continuing = (point) => right.points.filter((other) => other.branches.some((branch) => point.branches.includes(branch)));
  const pairs = left.points.flatMap((point) => continuing(point).map((next) => [point, next]));
  return pairs.flatMap(([point, next]) => {
    const gap = Math.max(...point.angles.map((angle, k) => Math.abs(angle - next.angles[k])));
    if (!(gap < LARGEST_BLENDED_MOVE)) return [];
    // The sample at an event is not used, because it describes neither side of the event.
    const numbers = Object.keys(point).filter((name) => BLENDED_COLUMNS.test(name)).map((name) => [name, blend(point[name], next[name], part)]);
    const warned = { low_voltage_law: point.low_voltage_law || next.low_voltage_law };
    return { ...(left.events.length ? next : point), ...Object.fromEntries(numbers), ...warned, atFold: false };
  });
}

function sampleFor(value) {
  const nearest = nearestSample(value);
  if (valueText(nearest.value) === valueText(value)) return nearest;
  const above = sweep.values.findIndex((each) => each > value);
  const [left, right] = sweep.samples.slice(above - 1, above + 1);
  const part = (value - left.value) / (right.value - left.value);
  const both = (read) => () => read(left) && read(right) && blend(read(left), read(right), part);
  return {
    value,
    between: [left, right],
    events: sweep.branchPoints.filter((event) => event.value === value),
    points: pointsBetween(left, right, part).map((point) => ({ ...point, value })).sort((a, b) => a.branch - b.branch),
    metrics: left.metrics && metricsBetween(left.metrics, right.metrics, part),
    energy: both((sample) => sample.energy()),
    system: both((sample) => sample.system()),
  };
}
