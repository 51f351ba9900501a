// The text of the page: its headings, and the table of the current sample's equilibria.

const UEP_MEANINGS = {
  closest: "the saddle of least energy on the stability boundary",
  controlling: "the saddle that the fault drives the machines towards",
};

const hasLoadVoltages = () => sweep.points.some((point) => "v_load_min" in point);
const caveats = () => [...sweep.caveats, ...data.scope.caveats];

function tableRow(point, decimals) {
  const cells = [
    markerSwatch(markerOf(lookOf(point))) + typeName(point),
    point.branches.join(" and "),
    ...point.angles.map((angle) => angleText(angle, decimals)),
    fixed(point.energy, decimals),
    eigenvalues(point),
    ...(hasLoadVoltages() ? [loadVoltageText(point)] : []),
    isTyped(point) ? (point.on_boundary ? "yes" : "no") : "–",
  ];
  return `<tr class="${point[data.uep] === true ? "critical" : ""}">${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`;
}

function showReadout(sample) {
  showNumbers(sample);
  showNotices(sample);
  showVerdict(sample);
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
  byId("conditions").innerHTML = subscripted(data.conditions);
  byId("caveats").innerHTML = caveats().map(subscripted).join(" ");
  for (const tag of document.querySelectorAll(".system")) tag.textContent = systemOf(tag.closest(".card").id.replace("-card", ""));
  byId("uep-meaning").textContent =
    `The ${data.uep} UEP is ${UEP_MEANINGS[data.uep]}. Its energy sets the energy margin and the estimates, but not the simulated times.`;
  const lines = [...sweep.warnings.map((text) => `<b>Warning:</b> ${subscripted(text)}`), ...sweep.summary.map(subscripted)];
  byId("summary").innerHTML = lines.map((line) => `<li>${line}</li>`).join("");
  byId("warnings").hidden = !sweep.warnings.length;
  byId("warnings").textContent = `${sweep.warnings.length} warning${sweep.warnings.length === 1 ? "" : "s"} ↓`;
  const angles = data.machines.map((_, k) => `δ, ${machineName(k)}`);
  const columns = ["Type", "Branch", ...angles, "Energy (p.u.)", "Eigenvalues (1/s)", ...(hasLoadVoltages() ? ["Lowest load voltage (p.u.)"] : []), "On the boundary"];
  byId("equilibria").tHead.innerHTML = `<tr>${columns.map((name) => `<th scope="col">${name}</th>`).join("")}</tr>`;
  byId("panels").classList.toggle("mapped", Boolean(plane));
  byId("panels").classList.toggle("untimed", !sweep.metrics);
  byId("panels").classList.toggle("unswung", Boolean(sweep.metrics) && !data.systems);
  byId("times-note").innerHTML = sweep.metrics ? "" : `none: a sweep in ${symbolOf(data)} has no fault-on network`;
  for (const name of ["laterSwing", "optimistic"]) document.body.style.setProperty(`--${name}`, data.looks[name].colour);
}
