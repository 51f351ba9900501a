// Numbers and names as they are shown. What these return is markup, for the page and for Plotly alike.

const MOST_HOVERED_ANGLES = 4;
const MOST_LISTED_BUSES = 12;

const byId = (id) => document.getElementById(id);

// Escapes a user's text, so that neither the browser nor MathJax reads it as markup.
const literal = (text) => String(text).replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);
const subscripted = (text) => literal(text).replace(/τ_(\w+)/g, "τ<sub>$1</sub>").replace(/`([^`]*)`/g, "<code>$1</code>");
const inBrackets = (text) => (text ? ` (${text})` : "");
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// These three take the sweep's `data`, or the `plane` for its second parameter.
const symbolOf = ({ parameter }) => literal(parameter).replace(/^([GBPQ])_(\w{1,8})$/, "$1<sub>$2</sub>");
const unitOf = ({ unit }) => (unit ? ` (${literal(unit)})` : "");
function axisLabel({ label: { words, letter, subscript }, unit }) {
  return literal(words) + (letter && `, ${letter}`) + (subscript && `<sub>${subscript}</sub>`) + unitOf({ unit });
}

const placeText = (value) => `${symbolOf(data)} = ${valueText(value)}`;
// The system that a panel shows, where the page has more than one. The times name theirs in their key.
const systemOf = (panel) => (panel === "times" || (panel === "swings" && !data.systems) ? "" : data.scope.reduced);
const modelText = () => `losses ${sweep.losses}, ${data.uep} UEP`;

function fixed(number, decimals = 4) {
  if (Number.isNaN(number)) return "–";
  const digits = Number.isFinite(number) ? Math.abs(number).toFixed(decimals) : "∞";
  return (number < 0 && Number(digits) !== 0 ? "−" : "") + digits;
}

const EVENT_DIGITS = 6; // of an event's value, on its button

// Values get enough digits to tell the closest samples apart, however narrow the range.
function valueText(value, digits = 8) {
  const { lowest, highest } = sweep;
  const extra = Math.max(0, Math.ceil(Math.log10(Math.max(-lowest, highest) / (highest - lowest))));
  return String(Number(value.toPrecision(Math.min(digits + extra, 17))));
}

const angleUnit = () => (state.degrees ? "°" : "rad");
const shownAngle = (angle) => (state.degrees && angle !== null ? (angle * 180) / Math.PI : angle);
const angleText = (angle, decimals = 4) => fixed(shownAngle(angle), state.degrees ? decimals - 2 : decimals);
const frameName = () => (data.infiniteBus ? "the infinite bus" : "the centre of inertia");
const machineName = (k) => literal(Object.values(data.angleNames)[k]);
function eventName({ kind, isFold }) {
  const { label } = data.looks.events[kind];
  return capitalised(literal(isFold && kind !== "fold" ? `fold, ${label}` : label));
}

const typeLook = (point) => (isTyped(point) ? data.looks.types[point.n_unstable] : data.looks.untyped);
const loadVoltageText = (point) => fixed(point.v_load_min, 3) + (point.low_voltage_law ? `, ${data.looks.lowVoltage.label}` : "");
const uepsAt = (point) => Object.keys(data.looks.ueps).filter((name) => point[name] === true);

function typeName(point) {
  const type = point.flutter && point.n_unstable === 0 ? "type 0, but it flutters" : typeLook(point).label;
  const name = point.atFold ? "fold point" : type;
  const roles = uepsAt(point);
  return roles.length ? `${name}, ${roles.join(" and ")} UEP` : name;
}

// The tables hold λ²: a pair is real where that is positive, and imaginary where it is negative.
function eigenvalues(point) {
  if (!isTyped(point)) return "–";
  if (point.flutter) return "complex: a growing oscillation unless damped"; // the tables hold only real parts
  const squares = [point.lambda_sq_1, point.lambda_sq_2].filter((square) => square !== undefined);
  const pairs = squares.map((square) =>
    square === 0 ? "0 (double)" : `±${square < 0 ? "j" : ""}${fixed(Math.sqrt(Math.abs(square)), 3)}`,
  );
  return pairs.join(", ") + (data.freeAngles > 2 ? ", …" : "");
}

function pointHover(point) {
  const angles = point.angles.slice(0, MOST_HOVERED_ANGLES).map((angle, k) => `${machineName(k)}: ${angleText(angle)}`);
  if (point.angles.length > MOST_HOVERED_ANGLES) angles.push("…");
  return [
    `<b>Branch ${point.branches.join(" and ")}: ${typeName(point)}</b>`,
    placeText(point.value),
    `δ (${angleUnit()}): ${angles.join(", ")}`,
    isTyped(point) && `λ = ${eigenvalues(point)} s<sup>−1</sup>`,
    isTyped(point) && `energy = ${fixed(point.energy, 5)} p.u.`,
    "v_load_min" in point && `lowest load voltage (p.u.) = ${loadVoltageText(point)}`,
    data.scope.reduced && `(${data.scope.reduced})`,
  ].filter(Boolean).join("<br>");
}

// A name that holds a space is in quotes.
const namesIn = (text) =>
  [...text.matchAll(/"((?:[^"]|"")*)"|\S+/g)].map(([plain, quoted]) => quoted?.replaceAll('""', '"') ?? plain);

// A plant's name is such as "plant 3", and a machine's is its bus.
function busesText(all) {
  const [plants, names] = [true, false].map((wanted) => all.filter((name) => name.startsWith("plant ") === wanted));
  if (plants.length) return [...(names.length ? [busesText(names)] : []), literal(plants.join(", "))].join(" and ");
  const hidden = names.length > MOST_LISTED_BUSES ? names.length - MOST_LISTED_BUSES + 1 : 0;
  const listed = literal(names.slice(0, names.length - hidden).join(", "));
  return `bus${names.length > 1 ? "es" : ""} ${listed}${hidden ? ` and ${hidden} more` : ""}`;
}

function metricText(metrics, { name, unit, kind }) {
  const value = metrics[name];
  if (kind === "text") return value ? busesText(namesIn(value)) : "–";
  const numbers = metrics.ends?.[name] ?? [value];
  const rough = metrics.ends && numbers.length === 1 && Number.isFinite(value) ? "≈ " : "";
  return rough + numbers.map((each) => fixed(each)).join(" to ") + (numbers.some(Number.isFinite) ? ` ${unit}` : "");
}
