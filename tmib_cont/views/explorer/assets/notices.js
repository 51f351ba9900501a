// What a reader must know about the current sample: warnings beside its numbers, and then its events.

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
    singular_surface: `On branch ${first}, ${literal(detail)}.`,
    margin_zero: "The pre-fault point reaches the critical energy.",
  };
  return texts[isOnePoint ? "fold" : kind] ?? (detail && `${capitalised(literal(detail))}.`);
}

function flagText(metrics, { name, label, about }) {
  if (name !== "later_swing") return `<b>${capitalised(subscripted(label))}.</b> ${subscripted(about)}: yes.`;
  const cause = `Clearing at ${data.laterSwingPart} τ or less loses synchronism.${hasTimeToGoBy(metrics) ? " Go by τ<sub>window</sub>." : ""}`;
  return `<b>τ is not a safe limit here: a later swing fails sooner.</b> ${cause}`;
}

// These warnings stand beside the numbers, and on every saved picture.
function alarms({ metrics }) {
  if (!metrics) return { status: [], flags: [] };
  const { explanation, words } = statusOf(metrics);
  return {
    status: hasTimeToGoBy(metrics) ? [] : [`<b>There is no time to go by.</b> ${subscripted(explanation || capitalised(words))}`],
    flags: metricsOfKind("flag").filter(({ name }) => metrics[name] === true).map((flag) => flagText(metrics, flag)),
  };
}

// The estimates may be of another system, whose want of a stable point says nothing of the simulated one.
function estimateReason({ status, estimate_status: own = status }) {
  if (own === status) return "";
  const { words, explanation, neverHolds } = data.statuses[own];
  return words && `<b>Estimates${inBrackets(data.scope.reduced)}:</b> ${subscripted(neverHolds ? `${words}.` : explanation)}`;
}

function instantFailure(metrics) {
  if (!metrics || !hasTimeToGoBy(metrics) || metrics.tau_window !== 0 || metrics.ends?.tau_window) return [];
  return [metrics.optimistic ? "<b>Even instant clearing fails,</b> and the estimates do not show it." : "<b>Even instant clearing fails.</b>"];
}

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
    hasTimeToGoBy(metrics) && subscripted(statusOf(metrics).explanation),
    estimateReason(metrics),
    hasTimeToGoBy(metrics) && metrics.tau_window === Infinity && `τ is infinite: no fault of up to ${longest} loses synchronism.`,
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
  const { status, flags } = alarms(sample);
  byId("alarm").innerHTML = paragraph("unsafe", status) + paragraph("later", flags);
  byId("notices").innerHTML = [
    paragraph("between", sample.between ? [betweenText(sample)] : []),
    paragraph("event", sample.events.map((event) => `<b>${eventName(event)}.</b> ${eventText(event)}${moversText(event)}`)),
    paragraph("warning", instantFailure(metrics)),
    paragraph("reason", reasons(sample)),
  ].join("");
}
