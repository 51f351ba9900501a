// The machines that move along a fold's null vector: the direction in which its two equilibria meet.

const MOST_BARS = 8;
const MOVES_MUCH = 0.5; // of the largest move

const folds = () => sweep.events.filter((event) => event.isFold);
const hasNullVector = (event) => Boolean(event.nullVector?.every(Number.isFinite));

// Returns the machines' indices in the case, ordered with the machine that moves furthest first.
const movers = ({ nullVector }) => data.machines.map((_, k) => k).sort((a, b) => Math.abs(nullVector[b]) - Math.abs(nullVector[a]));

function moversText(fold) {
  if (!hasNullVector(fold) || data.machines.length < 2) return "";
  const [forwards, backwards] = [1, -1].map((sign) => [...data.machines.keys()].filter((k) => sign * fold.nullVector[k] >= MOVES_MUCH));
  const named = (some) => (data.grouped ? some.map(machineName).join(" and ") : busesText(some.map((k) => data.machines[k])));
  return ` The fold moves mainly ${named(forwards)}${backwards.length ? ` against ${named(backwards)}` : ""}.`;
}

function drawNullVector(sample) {
  const distance = (fold) => Math.abs(fold.value - sample.value);
  const fold = state.event && hasNullVector(state.event) ? state.event : nearestOf(sweep.events.filter(hasNullVector), distance);
  byId("direction-note").innerHTML = fold ? `${distance(fold) < TOGETHER ? "this" : "nearest"} fold, ${valueText(fold.value, EVENT_DIGITS)}` : "";
  if (!fold) return drawMessage("direction", "No fold in this range");
  const shown = movers(fold).slice(0, MOST_BARS);
  const moves = shown.map((k) => fold.nullVector[k]);
  const bars = {
    type: "bar",
    orientation: "h",
    x: moves,
    y: shown.map((_, place) => place),
    width: 0.6,
    text: moves.map((move) => fixed(move, 2)),
    textposition: "auto",
    textangle: 0,
    marker: { color: data.looks.nullVector.colour },
    meta: { machines: shown.map((k) => data.machines[k]) },
    hoverinfo: "skip",
  };
  const largest = shown.length < data.machines.length ? `, largest ${shown.length}` : "";
  return draw("direction", [bars], {
    xaxis: axis(`relative move${largest}`, { range: [-1.05, 1.05], zeroline: true, zerolinecolor: "#7d8a97" }),
    yaxis: axis("", { tickvals: bars.y, ticktext: shown.map(machineName), range: [Math.max(shown.length, 3) - 0.5, -0.5], automargin: true, showgrid: false }),
  });
}
