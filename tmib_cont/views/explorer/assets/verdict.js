// Whether a sample has a time to go by, and whether a typed clearing time is short enough.
// The rule is that of `verdicts` in studies/statuses.py, which also declares what each status means.

const statusOf = (metrics) => data.statuses[metrics.status];
const hasTimeToGoBy = (metrics) => statusOf(metrics).seenToHold && !Number.isNaN(metrics.tau_window);

function verdictOfRow(metrics, clearing) {
  if (hasTimeToGoBy(metrics) && metrics.tau_window > clearing) return "inTime";
  return statusOf(metrics).neverHolds || metrics.tau_window <= clearing ? "tooLate" : "notJudged";
}

// Between two samples there is a verdict only if both samples give it.
function verdictOf(sample, clearing) {
  const [first, ...others] = (sample.between ?? [sample]).map(({ metrics }) => verdictOfRow(metrics, clearing));
  return others.every((each) => each === first) ? first : "notJudged";
}

function windowTimeText(metrics) {
  const time = metricText(metrics, metricNamed("tau_window"));
  return `τ<sub>window</sub> ${time.startsWith("≈") ? time : `= ${time}`}${inBrackets(data.scope.simulated)}`;
}

function verdictText(sample, clearing) {
  const { metrics } = sample;
  const [verdict, { words, neverHolds }] = [verdictOf(sample, clearing), statusOf(metrics)];
  const limit = windowTimeText(metrics);
  if (verdict === "inTime") return `<b>In time:</b> ${clearing} s is below ${limit}.`;
  if (verdict === "tooLate") return neverHolds ? `<b>No clearing time is safe</b>${inBrackets(words)}.` : `<b>Too late:</b> ${clearing} s is not below ${limit}.`;
  if (hasTimeToGoBy(metrics)) return `<b>Not judged:</b> ${clearing} s is in time at only one of the two nearest samples.`;
  return `<b>Not judged:</b> this value has no time to go by${inBrackets(words)}.`;
}

function showVerdict(sample) {
  const typed = sample.metrics && state.clearing !== null;
  byId("verdict").className = typed ? verdictOf(sample, state.clearing) : "";
  byId("verdict").innerHTML = typed ? verdictText(sample, state.clearing) : "";
}
