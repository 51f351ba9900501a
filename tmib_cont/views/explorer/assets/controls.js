// The slider, the boxes, the keys, the switches and the list of events.

const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

const typedNumber = (text) => (text.trim() ? Number(text.trim().replace("−", "-").replace(/^(-?\d*),(\d+)$/, "$1.$2")) : NaN);

function showControls({ value, events, between }) {
  byId("slider").value = value;
  byId("slider").setAttribute("aria-valuetext", valueText(value));
  byId("value").value = between ? value : valueText(value);
  byId("value").setAttribute("aria-invalid", false);
  byId("hint").textContent = touched.matches ? "" : `← → step · ${plane ? "↑ ↓ change the slice" : "click to jump"} · drag to zoom`;
  byId("events").querySelectorAll("button").forEach((button, k) => {
    button.setAttribute("aria-current", events.includes(listedEvents()[k]));
  });
}

// Returns the event whose value is written so, with the digits of its button or with more.
function eventWritten(value) {
  const isWritten = (event) => [0, 1, 2].some((more) => Number(valueText(event.value, EVENT_DIGITS + more)) === value);
  return nearestOf(listedEvents().filter(isWritten), (event) => Math.abs(event.value - value));
}

function valueTyped() {
  const wanted = typedNumber(byId("value").value);
  const range = `${valueText(sweep.lowest)} to ${valueText(sweep.highest)}`;
  if (!Number.isFinite(wanted)) {
    byId("value").setAttribute("aria-invalid", true);
    byId("hint").textContent = `That is not a number. Type one from ${range}.`;
    return;
  }
  const event = eventWritten(wanted);
  goTo(event?.value ?? wanted, event);
  if (wanted < sweep.lowest || wanted > sweep.highest) byId("hint").textContent = `The sweep runs from ${range}.`;
}

function clearingTyped() {
  const text = byId("clearing").value.trim();
  const wanted = typedNumber(text);
  const bad = Boolean(text) && !(wanted >= 0 && wanted <= data.longestFault);
  byId("clearing").setAttribute("aria-invalid", bad);
  byId("clearing-hint").textContent = bad ? `Type a time from 0 to ${data.longestFault} s, or nothing.` : "";
  state.clearing = text && !bad ? wanted : null;
  showVerdict(state.sample);
  byId("swings-card").scrollIntoView({ block: "nearest" });
  drawSoon();
}

const step = (steps) => goTo(stepFrom(state.sample.value, steps));

function pressed(event) {
  if (event.target.matches("#clearing, select")) return;
  const sideways = event.key === "ArrowLeft" || event.key === "ArrowRight";
  if (plane && !sideways && event.key in STEPS && !event.target.matches("#value, .scrolls")) {
    event.preventDefault();
    return goToSlice(sliceIndex() + STEPS[event.key]);
  }
  // Left and right keep their usual use in text and in a wide table. The other keys scroll, except in a field.
  const ours = sideways ? !event.target.matches("#value, .scrolls") : event.target.matches("input");
  if (!ours || !(event.key in STEPS) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  step(STEPS[event.key] * (event.shiftKey ? 10 : 1));
}

function listEvents() {
  byId("events").innerHTML = listedEvents().length ? "" : "<li>No folds or switches in this range.</li>";
  byId("ticks").innerHTML = "";
  for (const event of listedEvents()) {
    const item = document.createElement("li");
    item.innerHTML = `<button><b>${eventName(event)}</b> ${valueText(event.value, EVENT_DIGITS)}</button>`;
    item.firstChild.addEventListener("click", () => goTo(event.value, event));
    byId("events").append(item);
    const tick = document.createElement("span");
    tick.style.setProperty("--place", (event.value - sweep.lowest) / (sweep.highest - sweep.lowest));
    byId("ticks").append(tick);
  }
}

// Sets up the controls when another sweep is shown.
function fitControls() {
  byId("parameter").innerHTML = symbolOf(data) + unitOf(data);
  byId("axis").innerHTML = axisNames().map((name, k) => `<option value="${k}">${name}</option>`).join("");
  byId("axis").value = state.axis;
  if (plane) byId("slice").value = sliceIndex();
  Object.assign(byId("slider"), { min: sweep.lowest, max: sweep.highest });
  listEvents();
  for (const button of byId("losses").children) {
    button.setAttribute("aria-pressed", button.value === sweep.losses);
    button.classList.toggle("refused", button.value in data.refusals);
  }
  for (const button of byId("angles").children) button.setAttribute("aria-pressed", (button.value === "degrees") === state.degrees);
  for (const option of byId("picture").options) option.disabled = option.value && !drawnPanels().includes(option.value);
  if (byId("picture").selectedOptions[0].disabled) byId("picture").value = "";
}

function connectControls() {
  const on = (id, kind, action) => byId(id).addEventListener(kind, action);
  const onButtons = (id, action) => on(id, "click", ({ target }) => target.matches("button") && action(target.value));
  on("slider", "input", () => goTo(nearestSample(byId("slider").valueAsNumber).value));
  on("value", "change", valueTyped);
  on("clearing", "change", clearingTyped);
  on("axis", "change", () => {
    state.axis = Number(byId("axis").value);
    setZoom({ heights: null, resets: zoom.resets + 1 });
    showModel(sweep.losses, state.sample.value);
  });
  on("warnings", "click", () => byId("summary").scrollIntoView({ block: "center" }));
  on("unzoom", "click", undoZoom);
  on("previous", "click", () => step(-1));
  on("next", "click", () => step(1));
  on("download", "click", () => saveTable(state.sample));
  onButtons("losses", switchLosses);
  onButtons("formats", (format) => savePicture(state.sample, format));
  onButtons("angles", (unit) => {
    state.degrees = unit === "degrees";
    setZoom({ heights: null, resets: zoom.resets + 1 });
    showModel(sweep.losses, state.sample.value);
  });
  document.addEventListener("keydown", pressed);
  // Plotly keeps a click from moving the focus, which the keys need when the page is in a frame.
  on("panels", "pointerdown", ({ target }) => target.closest(".plot") && byId("slider").focus({ preventScroll: true }));
}
