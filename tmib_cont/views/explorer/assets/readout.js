// The current sample in words and figures: its metrics, what to know about them, and its equilibria.

const CAPTIONS = { tau: "simulated", tau_h: "energy", tau_a: "analytic", energy_margin: "margin" };

function eventText({ kind, branches: [first, second], detail }) {
  const texts = {
    fold: second
      ? `Branches ${first} and ${second} meet in one point. On one side there are two; on the other, none.`
      : `Branch ${first} ends here.`,
    uep_switch:
      first === second
        ? `The closest UEP passes to another copy of branch ${first}, a whole turn away.`
        : `The closest UEP passes from branch ${first} to branch ${second}.`,
    sep_lost: detail
      ? `This is the last value with a stable point: ${literal(detail)}.`
      : "The stable point of the lossy system ends here, and the energy function with it.",
    margin_zero: "The pre-fault point reaches the critical energy.",
  };
  return texts[kind] ?? `${literal(detail)}.`;
}

function optimismText({ tau, tau_a, tau_h }) {
  const estimate = Math.max(...[tau_a, tau_h].filter((each) => !Number.isNaN(each)));
  const excess = Number.isFinite(estimate) ? `${Math.round(100 * (estimate / tau - 1))} % above τ` : "unbounded";
  const cause = tau === 0 ? "even instant clearing fails" : `the larger is ${excess}`;
  return `<b>The estimates are optimistic:</b> ${cause}. Do not use them as safe limits.`;
}

function reasons({ metrics, points, closest }) {
  if (!metrics) {
    if (!points.length) return ["There is no equilibrium at this value."];
    const stable = points.some((point) => point.n_unstable === 0);
    const cause = stable ? "No type-1 UEP lies on the stability boundary" : "No equilibrium is stable";
    return closest ? [] : [`${cause}, so there is no critical energy.`];
  }
  const longest = `${sweep.longestFault} s`;
  return [
    sweep.explanations[metrics.status]?.replace(/τ_(\w)/g, "τ<sub>$1</sub>"),
    metrics.tau === Infinity && `τ is infinite: no fault of up to ${longest} loses synchronism.`,
    metrics.tau_h === Infinity && `The critical energy is not reached in ${longest}.`,
  ].filter(Boolean);
}

function showNotices(sample) {
  const notices = {
    event: sample.events.map((event) => `<b>${eventName(event)}.</b> ${eventText(event)}`),
    warning: sample.metrics?.optimistic ? [optimismText(sample.metrics)] : [],
    reason: reasons(sample),
  };
  byId("notices").innerHTML = Object.entries(notices)
    .filter(([, texts]) => texts.length)
    .map(([kind, texts]) => `<p class="${kind}">${texts.join(" ")}</p>`)
    .join("");
}

function showNumbers({ metrics, closest }) {
  const entry = (id, name, text) => `<div><dt>${name}</dt><dd id="${id}">${text}</dd></div>`;
  const timed = Object.keys(metrics ? SYMBOLS : {}).map((column) =>
    entry(column, `${SYMBOLS[column]}, ${CAPTIONS[column]}`, metricText(metrics, column)),
  );
  const critical = entry("critical_energy", "critical energy", closest ? `${fixed(closest.energy)} p.u.` : "–");
  byId("numbers").innerHTML = timed.length ? timed.join("") : critical;
}

function tableRow(point) {
  const glyph = GLYPHS[symbolOf(point)];
  const cells = [
    `<span class="symbol" aria-hidden="true" style="color: ${colourOf(point)}">${glyph}</span>${typeName(point)}`,
    point.branches.join(" and "),
    ...point.angles.map((angle) => fixed(angle, 5)),
    fixed(point.energy, 5),
    eigenvalues(point),
    point.on_boundary ? "yes" : "no",
  ];
  return `<tr class="${point.closest ? "closest" : ""}">${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`;
}

function showReadout(sample) {
  showNumbers(sample);
  showNotices(sample);
  const frame = sweep.infiniteBus ? "the infinite bus" : "the centre of inertia";
  const count = `${sample.points.length || "none"}${sweep.complete ? "" : " found, not known to be complete,"}`;
  const where = `${parameterSymbol} = ${valueText(sample.value)}`;
  byId("table-note").innerHTML = `${count} at ${where}; angles in rad from ${frame}`;
  byId("equilibria").tBodies[0].innerHTML = sample.points.map(tableRow).join("");
  byId("download").disabled = !sample.points.length;
}

function download(sample) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csvOf(sample)], { type: "text/csv" }));
  link.download = `equilibria-${sweep.parameter}-${valueText(sample.value)}.csv`.replace(/[^\w.-]/g, "_");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function showHeadings() {
  const [setting, ...summary] = sweep.summary;
  document.title = `${sweep.case}: ${sweep.parameter}`;
  byId("case").textContent = sweep.case;
  byId("setting").textContent = setting.replace(`${sweep.case}: `, "");
  const lines = [...summary.map(literal), ...sweep.warnings.map((text) => `<b>Warning:</b> ${literal(text)}`)];
  byId("summary").innerHTML = lines.map((line) => `<li>${line}</li>`).join("");
  const angles = sweep.machines.map((machine, k) => `${angleSymbol(k)} (bus ${machineName(machine)})`);
  const columns = ["Type", "Branch", ...angles, "Energy (p.u.)", "Eigenvalues (1/s)", "On the boundary"];
  byId("equilibria").tHead.innerHTML = `<tr>${columns.map((name) => `<th scope="col">${name}</th>`).join("")}</tr>`;
}
