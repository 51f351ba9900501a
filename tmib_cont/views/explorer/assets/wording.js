// Numbers and names as they are shown. What these return is markup, for the page and for Plotly alike.

const MOST_HOVERED_ANGLES = 4;
const EVENT_NAMES = {
  fold: "Fold",
  uep_switch: "UEP switch",
  sep_lost: "Stable point lost",
  margin_zero: "Zero margin",
  motoring: "Motoring limit",
};
const SYMBOLS = {
  tau: "τ",
  tau_h: "τ<sub>H</sub>",
  tau_a: "τ<sub>A</sub>",
  energy_margin: "ΔH<sub>max</sub>",
};

const byId = (id) => document.getElementById(id);

// A user's text, which must not be read as markup, nor by MathJax.
const literal = (text) => String(text).replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);

const parameterSymbol = literal(sweep.parameter).replace(/^([GBPQ])_(\w{1,8})$/, "$1<sub>$2</sub>");
const parameterLabel = `${parameterSymbol} (${literal(sweep.unit)})`;

function fixed(number, decimals = 4) {
  if (Number.isNaN(number)) return "–";
  return (Number.isFinite(number) ? number.toFixed(decimals) : "∞").replace("-", "−");
}

// Enough digits to tell the closest samples apart, however narrow the range.
const extraDigits = Math.max(0, Math.ceil(Math.log10(Math.max(-lowest, highest) / (highest - lowest))));
const valueText = (value, digits = 8) => String(Number(value.toPrecision(Math.min(digits + extraDigits, 17))));

const eventName = (event) => literal(EVENT_NAMES[event.kind] ?? event.kind);
const angleSymbol = (k) => `δ<sub>${k + 1}</sub>`;

function machineName({ bus, id }) {
  const shared = sweep.machines.filter((machine) => machine.bus === bus).length > 1;
  return literal(shared ? `${bus}:${id}` : bus);
}

function typeName(point) {
  const type = point.n_unstable === 0 ? "stable (type 0)" : `type ${point.n_unstable}`;
  const name = point.atFold ? "fold point" : type;
  return point.closest ? `${name}, closest UEP` : name;
}

// The tables hold λ²: a pair is real where that is positive, and imaginary where it is negative.
function eigenvalues(point) {
  const squares = [point.lambda_sq_1, point.lambda_sq_2].filter((square) => square !== undefined);
  const pairs = squares.map((square) =>
    square === 0 ? "0 (double)" : `±${square < 0 ? "j" : ""}${fixed(Math.sqrt(Math.abs(square)), 3)}`,
  );
  return pairs.join(", ") + (sweep.freeAngles > 2 ? ", …" : "");
}

function pointHover(point) {
  const angles = point.angles.slice(0, MOST_HOVERED_ANGLES).map((angle) => fixed(angle));
  if (point.angles.length > MOST_HOVERED_ANGLES) angles.push("…");
  return [
    `<b>Branch ${point.branches.join(" and ")}: ${typeName(point)}</b>`,
    `${parameterSymbol} = ${valueText(point.value)}`,
    `δ = (${angles.join(", ")}) rad`,
    `λ = ${eigenvalues(point)} s<sup>−1</sup>`,
    `energy = ${fixed(point.energy, 5)} p.u.`,
  ].join("<br>");
}

function metricText(metrics, column) {
  const unit = column === "energy_margin" ? " p.u." : " s";
  return fixed(metrics[column]) + (Number.isFinite(metrics[column]) ? unit : "");
}
