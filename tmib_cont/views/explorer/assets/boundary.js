// The stability boundary in the plane of two angles: the edge of what the flow δ′ = f(δ) takes to the stable
// point. It is made of the stable manifolds of the saddles on it, as in equilibria/boundary.py.

const FLOW_STEP = 0.03; // rad, at most
const MOST_FLOW_STEPS = 6000;
const OFF_SADDLE = 0.02; // rad: from any nearer, a flow beside a fold would take too long to leave
const ARRIVED = 0.05; // rad from a copy of the stable point
const FAR = 2 * TURN; // rad from the saddle: out of any view

// The flow's velocity as a function of the two free angles, and a bound on how fast that changes with them.
function flowOf({ g, b, p, slackWeights }) {
  const lastMoves = !data.infiniteBus;
  const velocity = ([x, y]) => {
    const [cos, sin] = [[Math.cos(x), Math.cos(y), 1], [Math.sin(x), Math.sin(y), 0]];
    const power = [0, 1, 2].map((i) => {
      let sent = 0;
      for (let k = 0; k < 3; k++) {
        sent += g[3 * i + k] * (cos[i] * cos[k] + sin[i] * sin[k]) + b[3 * i + k] * (sin[i] * cos[k] - cos[i] * sin[k]);
      }
      return p[i] - sent;
    });
    const force = power.map((each, i) => each - slackWeights[i] * (power[0] + power[1] + power[2]));
    return [0, 1].map((i) => force[i] - (lastMoves ? force[2] : 0));
  };
  return { velocity, rate: [1, 2, 3, 5, 6, 7].reduce((sum, k) => sum + Math.hypot(g[k], b[k]), 0) };
}

const ahead = (place, direction, length) => place.map((each, k) => each + length * direction[k]);

// A saddle's stable and unstable directions, from the flow's Jacobian [[a, b], [c, d]].
function saddleDirections({ velocity }, saddle) {
  const slope = (direction) => ahead(velocity(ahead(saddle, direction, 1e-5)), velocity(ahead(saddle, direction, -1e-5)), -1);
  const [[a, c], [b, d]] = [[1, 0], [0, 1]].map(slope);
  const apart = Math.sqrt(Math.max(0, ((a - d) / 2) ** 2 + b * c));
  return [-apart, apart].map((offset) => {
    const root = (a + d) / 2 + offset;
    const [first, second] = [[b, root - a], [root - d, c]];
    const longer = Math.hypot(...first) > Math.hypot(...second) ? first : second;
    return longer.map((each) => each / Math.hypot(...longer));
  });
}

// Follows the flow by the midpoint rule, forwards or backwards in time, until `ends` is true or the flow stops.
function flowPath({ velocity, rate }, start, sign, ends = () => false) {
  const path = [start];
  let place = start;
  for (let step = 0; step < MOST_FLOW_STEPS && !ends(place); step++) {
    const first = velocity(place);
    const speed = Math.hypot(...first);
    if (!(speed > 1e-7 * rate) || Math.hypot(...ahead(place, start, -1)) > FAR) break;
    const h = sign * Math.min(FLOW_STEP / speed, 1 / rate);
    place = ahead(place, velocity(ahead(place, first, h / 2)), h);
    if (Math.hypot(...ahead(place, path.at(-1), -1)) > FLOW_STEP / 2) path.push(place);
  }
  return [...path, place];
}

// The tables give one copy of a saddle. If its other side runs down to another copy of the stable point, then a
// second copy of the saddle, as many turns the other way, is on the boundary too.
function boundaryShifts(flow, saddle, unstable, stable) {
  const turnsTo = (place) => place.map((angle, k) => TURN * Math.round((angle - stable[k]) / TURN));
  const arrived = (place) => Math.hypot(...ahead(ahead(place, stable, -1), turnsTo(place), -1)) < ARRIVED;
  const ends = [1, -1].map((side) => flowPath(flow, ahead(saddle, unstable, side * OFF_SADDLE), 1, arrived).at(-1));
  return [[0, 0], ...ends.filter(arrived).map(turnsTo).filter((turns) => turns.some(Boolean))];
}

// Returns the boundary's pieces, each a list of points. With one free angle there are two single points.
function stabilityBoundary(points, energy) {
  const sep = points.find((point) => point.n_unstable === 0 && !point.flutter && !point.atFold);
  const saddles = sep ? points.filter((point) => point.on_boundary).map(freeAngles) : [];
  if (data.freeAngles === 1) return saddles.flatMap(([angle]) => [[[angle]], [[angle - TURN * Math.sign(angle - freeAngles(sep)[0])]]]);
  const flow = flowOf(energy);
  return saddles.flatMap((saddle) => {
    const [stable, unstable] = saddleDirections(flow, saddle);
    const [left, right] = [1, -1].map((side) => flowPath(flow, ahead(saddle, stable, side * OFF_SADDLE), -1));
    const manifold = [...left.reverse(), saddle, ...right];
    return boundaryShifts(flow, saddle, unstable, freeAngles(sep)).map((turns) => manifold.map((place) => ahead(place, turns, -1)));
  });
}
