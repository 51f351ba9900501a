// The model's equations, for what would be too large to send: the energy everywhere, and swings in time.
// A network has N nodes; its matrices g + jb are flat, by rows.

const TURN = 2 * Math.PI;
const PHASE_PER_STEP = 0.1; // rad of the fastest motion that the couplings allow; a swing then errs by 1e-5 rad
const MOST_WORK = 3e8; // products in one run, which is about a second

const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const floats = (text) => new Float32Array(bytes(text).buffer);

// The inverse of `packed` in packing.py: gives a function from a row's number to its arrays, or to null.
function unpacker(packed) {
  const fields = Object.entries(packed ?? {}).map(([name, { rank, weights, basis }]) => [name, rank, floats(weights), floats(basis)]);
  return (row) => {
    const arrays = fields.map(([name, rank, weights, basis]) => {
      const array = new Float64Array(basis.length / rank);
      for (let r = 0; r < rank; r++) {
        for (let k = 0; k < array.length; k++) array[k] += weights[row * rank + r] * basis[r * array.length + k];
      }
      return [name, array];
    });
    return arrays.length && arrays.every(([, array]) => Number.isFinite(array[0])) ? Object.fromEntries(arrays) : null;
  };
}

// The energy at given free angles is the energy at `origin`, less the force's work along the line from there.
// With the losses frozen the force has a potential, which equals this energy.
function potential({ g, b, p, slackWeights, origin, level }, angles) {
  const nodes = p.length;
  const move = (i) => (i < nodes - 1 ? angles[i] - origin[i] : 0);
  let [drift, work] = [0, 0];
  for (let i = 0; i < nodes; i++) drift += slackWeights[i] * move(i);
  for (let i = 0; i < nodes; i++) {
    let acceleratingPower = p[i] - g[i * nodes + i];
    for (let k = 0; k < nodes; k++) {
      if (k === i) continue;
      const half = (move(i) - move(k)) / 2;
      const middle = (origin[i] ?? 0) - (origin[k] ?? 0) + half;
      const sinc = half ? Math.sin(half) / half : 1;
      acceleratingPower -= sinc * (g[i * nodes + k] * Math.cos(middle) + b[i * nodes + k] * Math.sin(middle));
    }
    work += acceleratingPower * (move(i) - drift);
  }
  return level[0] - work;
}

function stepLength({ g_on, b_on, g_post, b_post, p, inverseInertia, dampingRate }) {
  const rates = p.map((power, i) => {
    let pull = Math.abs(power);
    for (let k = i * p.length; k < (i + 1) * p.length; k++) {
      pull += Math.max(Math.hypot(g_on[k], b_on[k]), Math.hypot(g_post[k], b_post[k]));
    }
    return Math.max(Math.sqrt(2 * pull * Math.abs(inverseInertia[i])), dampingRate[i]);
  });
  return PHASE_PER_STEP / Math.max(...rates, 5);
}

// The rates of change of a state, which holds N angles and then N speeds.
function rates({ p, inverseInertia, dampingRate }, g, b, state) {
  const nodes = p.length;
  const [cos, sin] = [Math.cos, Math.sin].map((wave) => state.subarray(0, nodes).map(wave));
  const change = new Float64Array(2 * nodes);
  for (let i = 0; i < nodes; i++) {
    let [real, imaginary] = [0, 0];
    for (let k = 0; k < nodes; k++) {
      real += g[i * nodes + k] * cos[k] - b[i * nodes + k] * sin[k];
      imaginary += g[i * nodes + k] * sin[k] + b[i * nodes + k] * cos[k];
    }
    change[i] = state[nodes + i];
    change[nodes + i] = (p[i] - cos[i] * real - sin[i] * imaginary) * inverseInertia[i] - dampingRate[i] * state[nodes + i];
  }
  return change;
}

function rungeKuttaStep(system, g, b, state, h) {
  const after = (slope, length) => rates(system, g, b, state.map((each, k) => each + length * slope[k]));
  const first = rates(system, g, b, state);
  const second = after(first, h / 2);
  const third = after(second, h / 2);
  const fourth = after(third, h);
  return state.map((each, k) => each + (h / 6) * (first[k] + 2 * second[k] + 2 * third[k] + fourth[k]));
}

const workOfRun = (system, duration) => (16 * (system.p.length + 10) ** 2 * duration) / stepLength(system);

// Simulates one disturbance, until `after` seconds past clearing or until two angles are a whole turn apart.
// The angles are from the infinite bus or the centre of inertia.
function swing(system, clearing, after) {
  const [nodes, longest] = [system.p.length, stepLength(system)];
  const run = { clearing, times: [], angles: [], slip: null };
  let state = Float64Array.of(...system.start, ...system.start.map(() => 0));
  const record = (time) => {
    const angles = state.subarray(0, nodes);
    const centre = angles.reduce((sum, angle, i) => sum + system.coiWeights[i] * angle, 0);
    run.times.push(time);
    run.angles.push(angles.map((angle) => angle - centre));
    if (Math.max(...angles) - Math.min(...angles) >= TURN) run.slip = time;
  };
  record(0);
  for (const [g, b, start, length] of [[system.g_on, system.b_on, 0, clearing], [system.g_post, system.b_post, clearing, after]]) {
    const steps = Math.ceil(length / longest);
    for (let step = 1; step <= steps && run.slip === null; step++) {
      state = rungeKuttaStep(system, g, b, state, length / steps);
      record(start + (length * step) / steps);
    }
  }
  return run;
}
