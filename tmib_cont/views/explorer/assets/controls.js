// The slider, the number box, the keys and the list of events.

const HINT = "← → step · click to jump · drag to zoom";
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

function showControls(index) {
  const { value } = samples[index];
  byId("slider").value = value;
  byId("slider").setAttribute("aria-valuetext", valueText(value));
  byId("value").value = valueText(value);
  byId("value").setAttribute("aria-invalid", false);
  byId("hint").textContent = HINT;
  byId("events").querySelectorAll("button").forEach((button, k) => {
    button.setAttribute("aria-current", sweep.events[k].value === value);
  });
}

function typed(goTo) {
  const text = byId("value").value.trim().replace("−", "-");
  const wanted = text ? Number(text) : NaN;
  const range = `${valueText(lowest)} to ${valueText(highest)}`;
  if (!Number.isFinite(wanted)) {
    byId("value").setAttribute("aria-invalid", true);
    byId("hint").textContent = `That is not a number. Type one from ${range}.`;
    return;
  }
  const index = nearestIndex(wanted);
  goTo(index);
  if (wanted < lowest || wanted > highest) byId("hint").textContent = `The sweep runs from ${range}.`;
  else if (valueText(wanted) !== valueText(samples[index].value)) {
    byId("hint").textContent = `This is the sample nearest to ${text}.`;
  }
}

function pressed(event, step) {
  const inField = event.target.matches("input");
  const sideways = event.key === "ArrowLeft" || event.key === "ArrowRight";
  // Sideways keys keep their use in text and in a wide table; the others scroll, except in a field.
  const ours = sideways ? !event.target.matches("#value, .scrolls") : inField;
  if (!ours || !(event.key in STEPS) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  step(STEPS[event.key] * (event.shiftKey ? 10 : 1));
}

function listEvents(goTo) {
  for (const event of sweep.events) {
    const item = document.createElement("li");
    item.innerHTML = `<button><b>${eventName(event)}</b> ${valueText(event.value, 6)}</button>`;
    item.firstChild.addEventListener("click", () => goTo(nearestIndex(event.value)));
    byId("events").append(item);
    const tick = Object.assign(document.createElement("span"), { className: "tick" });
    tick.style.setProperty("--place", (event.value - lowest) / (highest - lowest));
    byId("track").append(tick);
  }
  if (!sweep.events.length) byId("events").innerHTML = "<li>No folds or switches in this range.</li>";
}

// `goTo` takes the index of a sample, and `step` a number of samples.
function connectControls(goTo, step) {
  byId("parameter").innerHTML = parameterLabel;
  Object.assign(byId("slider"), { min: lowest, max: highest });
  byId("slider").addEventListener("input", () => goTo(nearestIndex(byId("slider").valueAsNumber)));
  byId("value").addEventListener("change", () => typed(goTo));
  byId("previous").addEventListener("click", () => step(-1));
  byId("next").addEventListener("click", () => step(1));
  document.addEventListener("keydown", (event) => pressed(event, step));
  listEvents(goTo);
}
