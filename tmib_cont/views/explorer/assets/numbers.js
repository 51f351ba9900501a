// The current sample's numbers: first the time to go by, and then the others under the system that they are for.

const UNLISTED = ["critical_energy", "window"];

function numberEntry(id, caption, text, about = "") {
  return `<div title="${literal(about).replaceAll('"', "&quot;")}"><dt>${caption}</dt><dd id="${id}">${text}</dd></div>`;
}

const numberGroup = (id, heading, entries) => `<section id="${id}"><h3>${heading}</h3><dl>${entries.join("")}</dl></section>`;

// A simulated time is told with its rule, and any other time with its distance from τ.
function remarkOn(metrics, { name, kind }) {
  const overWindow = Number.isNaN(metrics.window) ? "" : `over ${Number(metrics.window.toFixed(1))} s`;
  if (name === "tau_window") return overWindow;
  if (name === "tau") {
    if (data.window) return `over ${data.window} s`;
    if (data.detailed) return overWindow;
    return statusOf(metrics).noFirstSwing ? `over ${data.longestSwing} s` : "first swing";
  }
  const error = Math.round(100 * (metrics[name] / metrics.tau - 1));
  const comparable = hasTimeToGoBy(metrics) && Number.isFinite(error) && metrics.tau < Infinity && !metrics.ends?.tau && !metrics.ends?.[name];
  if (!comparable || !["simulated", "estimate"].includes(kind)) return "";
  return error ? `${Math.abs(error)} % ${error > 0 ? "over" : "under"} τ` : "close to τ";
}

function metricEntry(metrics, metric) {
  const caption = [subscripted(metric.label), remarkOn(metrics, metric)].filter(Boolean).join(", ");
  return numberEntry(metric.name, caption, metricText(metrics, metric), metric.about);
}

const missingTime = (metrics) => (statusOf(metrics).neverHolds ? "none" : "not judged");

function metricGroups(metrics) {
  const goBy = hasTimeToGoBy(metrics) ? metricNamed("tau_window") : null;
  const listed = metricsOfKind("simulated", "estimate", "energy", "text", "setting").filter((metric) => metric !== goBy && !UNLISTED.includes(metric.name));
  const entries = (chosen) => chosen.map((metric) => metricEntry(metrics, metric));
  const headline = goBy ? entries([goBy]) : [numberEntry("no-time", statusOf(metrics).words, missingTime(metrics))];
  return [
    numberGroup("go-by", `Clearing time to go by${inBrackets(data.scope.simulated)}`, headline),
    numberGroup("simulated", goBy ? `Simulated${inBrackets(data.scope.simulated)}` : "Simulated, but no safe limit", entries(listed.filter((metric) => !isOfReduced(metric)))),
    numberGroup("estimated", `Estimates only${inBrackets(data.scope.reduced)}`, entries(listed.filter(isOfReduced))),
  ];
}

function criticalEnergyGroup(sample) {
  const saddle = criticalPoint(sample);
  const text = saddle ? `${sample.between ? "≈ " : ""}${fixed(saddle.energy)} p.u.` : "–";
  return numberGroup("estimated", `Set by the ${data.uep} UEP${inBrackets(data.scope.reduced)}`, [numberEntry("critical_energy", "critical energy", text)]);
}

function showNumbers(sample) {
  byId("numbers").innerHTML = sample.metrics ? metricGroups(sample.metrics).join("") : criticalEnergyGroup(sample);
}
