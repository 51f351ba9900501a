// The eigenvalues of the equilibria in the complex plane. Without damping they come in pairs ±λ.

// A fold's sample lies just to one side of the fold, so its smallest eigenvalue is set to zero.
function spectrumOf({ spectrum, atFold }) {
  const sizes = spectrum.map((root) => Math.hypot(...root));
  const roots = spectrum.map((root, k) => (atFold && k === sizes.indexOf(Math.min(...sizes)) ? [0, 0] : root));
  return roots.flatMap(([real, imaginary]) => [[real, imaginary], [-real, -imaginary]]);
}

const USUAL_PART = 0.8; // of the samples

const reachOf = (points, part) => 1.12 * Math.max(1, ...points.flatMap((point) => point.spectrum ?? []).map((root) => Math.abs(root[part]) || 0));

// The axes have one range for the whole sweep, so that the eigenvalues move and the axes do not. An eigenvalue
// has no bound near the singular surface, so such a sweep takes a usual range, which the shown sample may widen.
const sweepReach = perSweep(() => {
  const kept = sweep.points.every(isTyped) ? 1 : USUAL_PART;
  const samples = kept === 1 ? sweep.samples : spread([sweep.lowest, sweep.highest], 50).map(nearestSample);
  return [0, 1].map((part) => samples.map(({ points }) => reachOf(points, part)).sort((a, b) => a - b)[Math.floor(kept * (samples.length - 1))]);
});

const spectrumReach = ({ points }) => sweepReach().map((reach, part) => Math.max(reach, reachOf(points, part)));

function drawSpectrum(sample) {
  // Eigenvalues that cross cannot be told apart, so they are not interpolated.
  const shown = nearestSample(sample.value);
  const roots = shown.points.filter((point) => point.spectrum).flatMap((point) => spectrumOf(point).map((root) => ({ ...point, root })));
  byId("spectrum-note").innerHTML = `without damping${sample.between ? `, at ${valueText(shown.value)}` : ""}`;
  if (!roots.length) return drawMessage("spectrum", shown.points.length ? "No eigenvalues here" : "No equilibrium here");
  const hover = ({ root: [real, imaginary], ...point }) =>
    `<b>Branch ${point.branches.join(" and ")}: ${typeName(point)}</b><br>λ = ${fixed(real, 3)} ${imaginary < 0 ? "−" : "+"} j${fixed(Math.abs(imaginary), 3)}`;
  const told = (look, chosen) => ({ name: look.label, text: chosen.map(hover), hoverinfo: "text" });
  const [across, up] = spectrumReach(shown).map((reach) => ({ range: [-reach, reach], zeroline: true, zerolinecolor: "#7d8a97" }));
  return draw("spectrum", pointTraces(roots, ({ root }) => root, 9, told), { xaxis: axis("Re λ (1/s)", across), yaxis: axis("Im λ (rad/s)", up) });
}
