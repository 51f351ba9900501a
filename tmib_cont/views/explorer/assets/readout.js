// The current sample in words and figures: its metrics, what to know about them, and its equilibria.

function eventText({ kind, branches: [first, second], detail, isOnePoint }) {
  const texts = {
    fold: second ? `Branches ${first} and ${second} meet and vanish.` : `Branch ${first} ends here.`,
    branch_point: `Branch ${first} changes its type, and other branches cross it or split from it.`,
    uep_switch:
      first === second
        ? `The ${data.uep} UEP passes to another copy of branch ${first}, a whole turn away.`
        : `The ${data.uep} UEP passes from branch ${first} to branch ${second}.`,
    sep_lost: detail
      ? `This is the last value with a stable point: ${literal(detail)}.`
      : "The stable point of the lossy system ends here, and the energy function with it.",
    no_power_flow: "The pre-fault power flow has no solution beyond this value.",
    margin_zero: "The pre-fault point reaches the critical energy.",
  };
  return texts[isOnePoint ? "fold" : kind] ?? (detail && `${capitalised(literal(detail))}.`);
}

function flagText({ name, label, about }) {
  if (name !== "later_swing") return `<b>${capitalised(subscripted(label))}.</b> ${subscripted(about)}: yes.`;
  const cause = `Clearing at ${data.laterSwingPart} τ or less loses synchronism. Go by τ<sub>window</sub>.`;
  return `<b>τ is not a safe limit here: a later swing fails sooner.</b> ${cause}`;
}

// This warning is needed only where τ is 0. Elsewhere each estimate has its error beside it.
const FAILS_AT_ONCE = "<b>Even instant clearing fails,</b> and the estimates do not show it.";

function reasons(sample) {
  const { metrics, points } = sample;
  if (!metrics) {
    if (!points.length) return sample.between ? [] : ["There is no equilibrium at this value."];
    const stable = points.some((point) => point.n_unstable === 0);
    const cause = stable ? "No type-1 UEP lies on the stability boundary" : "No equilibrium is stable";
    return criticalPoint(sample) ? [] : [`${cause}, so there is no critical energy.`];
  }
  const longest = `${data.longestFault} s`;
  const unreached = metricsOfKind("estimate").filter(({ name }) => metrics[name] === Infinity);
  return [
    ...[...new Set([metrics.status, metrics.estimate_status])].map((status) => subscripted(data.explanations[status] ?? "")),
    metrics.tau_window === Infinity && !data.notJudged.includes(metrics.status) && `τ is infinite: no fault of up to ${longest} loses synchronism.`,
    unreached.length && `The critical energy is not reached in ${longest}.`,
  ].filter(Boolean);
}

function betweenText({ between, points }) {
  const [left, right] = between.map(({ value }) => valueText(value));
  const lost = between.some((side) => side.points.length > points.length) ? " Equilibria that differ much between them are left out." : "";
  return `<b>Interpolated</b> between the samples at ${left} and ${right}.${lost}`;
}

function showNotices(sample) {
  const { metrics } = sample;
  const paragraph = (kind, texts) => (texts.length ? `<p class="${kind}">${texts.join(" ")}</p>` : "");
  byId("alarm").innerHTML = paragraph("later", metricsOfKind("flag").filter(({ name }) => metrics?.[name] === true).map(flagText));
  byId("notices").innerHTML = [
    paragraph("between", sample.between ? [betweenText(sample)] : []),
    paragraph("event", sample.events.map((event) => `<b>${eventName(event)}.</b> ${eventText(event)}${moversText(event)}`)),
    paragraph("warning", metrics?.optimistic && metrics.tau === 0 && !metrics.ends?.tau ? [FAILS_AT_ONCE] : []),
    paragraph("reason", reasons(sample)),
  ].join("");
}

function showNumbers(sample) {
  const { metrics } = sample;
  const entry = (id, name, text, about = "") =>
    `<div title="${literal(about).replaceAll('"', "&quot;")}"><dt>${name}</dt><dd id="${id}">${text}</dd></div>`;
  const ownRule = metrics?.status === "no_stable_point" ? `over ${data.longestSwing} s` : "first swing";
  const rules = { tau_window: `over ${fixed(metrics?.window ?? NaN, 1)} s`, tau: data.window ? `over ${data.window} s` : ownRule };
  if (data.detailed && !data.window) rules.tau = rules.tau_window;
  const caption = ({ name, kind, label }) => {
    const error = Math.round(100 * (metrics[name] / metrics.tau - 1));
    const known = (kind === "estimate" || name === "tau_grouped") && Number.isFinite(error) && metrics.tau < Infinity && !metrics.ends?.tau;
    const remark = known ? `${error > 0 ? "+" : ""}${fixed(error, 0)} %` : (rules[name] ?? (name === "tau_grouped" ? "rigid groups" : kind));
    return subscripted(label) + (kind === "simulated" || kind === "estimate" ? `, ${remark}` : "");
  };
  const shown = metricsOfKind("simulated", "estimate", "energy", "text", "setting").filter(({ name }) => !["critical_energy", "window"].includes(name));
  const saddle = criticalPoint(sample);
  byId("numbers").innerHTML = metrics
    ? shown.map((metric) => entry(metric.name, caption(metric), metricText(metrics, metric), metric.about)).join("")
    : entry("critical_energy", "critical energy", saddle ? `${sample.between ? "≈ " : ""}${fixed(saddle.energy)} p.u.` : "–");
}

function tableRow(point, decimals) {
  const cells = [
    markerSwatch(markerOf(lookOf(point))) + typeName(point),
    point.branches.join(" and "),
    ...point.angles.map((angle) => angleText(angle, decimals)),
    fixed(point.energy, decimals),
    eigenvalues(point),
    point.on_boundary ? "yes" : "no",
  ];
  return `<tr class="${point[data.uep] === true ? "critical" : ""}">${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`;
}

function showReadout(sample) {
  showNumbers(sample);
  showNotices(sample);
  const complete = sample.points.every((point) => point.complete);
  const count = `${sample.points.length || "none"}${sample.between ? " interpolated" : complete ? "" : " found, not known to be complete,"}`;
  byId("table-note").innerHTML = `${count} at ${placeText(sample.value)}${plane ? `, ${symbolOf(plane)} = ${sliceValue()}` : ""}; angles in ${state.degrees ? "degrees" : "rad"} from ${frameName()}`;
  byId("equilibria").tBodies[0].innerHTML = sample.points.map((point) => tableRow(point, sample.between ? 3 : 5)).join("");
  byId("download").disabled = !sample.points.length || Boolean(sample.between);
}

function showHeadings() {
  document.title = `${data.case}: ${data.parameter}`;
  byId("case").textContent = data.case;
  byId("setting").textContent = `${data.setting}; ${modelText()}`;
  byId("conditions").textContent = data.conditions;
  const lines = [...sweep.warnings.map((text) => `<b>Warning:</b> ${subscripted(text)}`), ...sweep.summary.map(subscripted)];
  byId("summary").innerHTML = lines.map((line) => `<li>${line}</li>`).join("");
  const angles = data.machines.map((_, k) => `δ, ${machineName(k)}`);
  const columns = ["Type", "Branch", ...angles, "Energy (p.u.)", "Eigenvalues (1/s)", "On the boundary"];
  byId("equilibria").tHead.innerHTML = `<tr>${columns.map((name) => `<th scope="col">${name}</th>`).join("")}</tr>`;
  byId("panels").classList.toggle("mapped", Boolean(plane));
  byId("panels").classList.toggle("untimed", !sweep.metrics);
  byId("times-note").innerHTML = sweep.metrics ? "" : `none: a sweep in ${symbolOf(data)} has no fault-on network`;
  for (const name of ["laterSwing", "optimistic"]) document.body.style.setProperty(`--${name}`, data.looks[name].colour);
}
