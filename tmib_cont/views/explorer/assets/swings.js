// The machines' angles in time at the chosen value, for clearing times on either side of τ_window or as typed.

const BESIDE_TAU = 2e-4; // s: twice what τ is good to
const BESIDE_ROUGH_TAU = 1e-3; // s, where τ is interpolated
const MOST_DRAWN_TIMES = 1000;
const MOST_LABELLED_MACHINES = 4;
const RUN_DASHES = [[], [3, 2]];

// Returns two runs, cleared just before and just after the critical clearing time.
function runsAt(sample, system) {
  const { metrics, between } = sample;
  const [holds, window] = [ownTime(metrics), metrics.window];
  const runFor = (clearing, seconds) => ({ ...swing(system, clearing, seconds), seconds, isSafe: verdictOf(sample, clearing) === "inTime" });
  if (state.clearing !== null) return [runFor(state.clearing, window)];
  if (holds === Infinity) return [runFor(data.longestFault, window)];
  // A slow first swing may take longer to slip than the window, and the first failing band may be very narrow.
  const untilSlip = (clearings) => {
    for (const clearing of clearings) {
      const run = runFor(clearing, Math.max(window, data.longestSwing));
      if (run.slip !== null) return run;
    }
    return runFor(clearings[0], window);
  };
  if (holds === 0) return [untilSlip([0])];
  const margin = between ? BESIDE_ROUGH_TAU : BESIDE_TAU;
  return [runFor(Math.max(0, holds - margin), window), untilSlip([1, 0.25, 4].map((part) => holds + part * margin))];
}

// A run that does not slip is said to hold only if its clearing time is safe for the system that was simulated for τ.
function runName({ clearing, slip, seconds, isSafe }) {
  const ending = slip === null ? `${isSafe ? "holds for" : "no slip in"} ${Number(seconds.toFixed(1))} s` : `slips at ${fixed(slip, 2)} s`;
  return `cleared at ${fixed(clearing)} s: ${ending}${data.grouped ? " (groups only)" : ""}`;
}

function runTraces(run, dashes, lookOfMachine) {
  const stride = Math.ceil(run.times.length / MOST_DRAWN_TIMES);
  const thinned = (list) => list.filter((_, k) => k % stride === 0 || k === list.length - 1);
  const [times, angles] = [thinned(run.times), thinned(run.angles)];
  return data.machines.map((_, k) =>
    curve(times, angles.map((row) => shownAngle(row[k])), undefined, { ...lookOfMachine(k), dashes }, {
      meta: { machine: data.machines[k], clearing: run.clearing, slip: run.slip },
      zorder: Number(lookOfMachine(k) === data.looks.critical),
      hoverinfo: undefined,
      hovertemplate: `<b>${machineName(k).replaceAll("%", "&#37;")}</b>, ${runName(run)}<br>%{y:.3f} ${angleUnit()} at %{x:.3f} s<extra></extra>`,
    }),
  );
}

// Each label has its own stretch of time, in which it stands where its curve is furthest from the others.
function machineLabels(run, machines) {
  return machines.map((k, turn) => {
    const [first, last] = [0.3, 0.8].map((part) => Math.floor((run.times.length * (turn + part)) / machines.length));
    const room = (row) => Math.min(...data.machines.map((_, other) => (other === k ? Infinity : Math.abs(row[k] - row[other]))));
    const rooms = run.angles.slice(first, last + 1).map(room);
    const step = first + rooms.indexOf(Math.max(...rooms));
    const look = { showarrow: false, bgcolor: "rgba(255, 255, 255, 0.8)", font: { size: 11 } };
    return { x: run.times[step], y: shownAngle(run.angles[step][k]), text: machineName(k), ...look };
  });
}

function drawSwings(sample) {
  if (!sweep.metrics) return null;
  byId("swings-title").textContent = data.systems ? "Swing curves" : "Your own time";
  byId("swings-note").textContent = data.systems ? `from ${frameName()}` : "";
  byId("no-swings").innerHTML = data.systems
    ? ""
    : `The page cannot simulate ${data.scope.beyondPage || "so large a case"}, so it only compares your time with the time to go by. <code>tmib-cont simulate</code> draws the swings.`;
  if (!data.systems) return draw("swings", [], {});
  const system = sample.system();
  if (system && workOfRun(system, sample.metrics.window) > MOST_WORK) {
    return drawMessage("swings", "This case is too large to simulate in the page.<br>Use <b>tmib-cont simulate</b>.");
  }
  if (!system || (state.clearing === null && Number.isNaN(ownTime(sample.metrics)))) return drawMessage("swings", "Nothing to simulate at this value");

  const runs = runsAt(sample, system);
  const named = data.grouped ? [] : namesIn(sample.metrics.critical_machines);
  const machines = data.machines.map((_, k) => k);
  const critical = machines.filter((k) => named.includes(data.machines[k]));
  const lookOfMachine = (k) => (critical.includes(k) || data.grouped ? data.looks.critical : data.looks.rest);
  const key = (name, look) => curve([null], [null], name, look);
  const keys = [
    ...runs.map((run, k) => key(runName(run), { colour: TEXT, dashes: RUN_DASHES[k], width: 1.3 })),
    ...(critical.length ? [...new Set(machines.map(lookOfMachine))].map((look) => key(look.label, look)) : []),
    key(data.looks.clearing.label, data.looks.clearing),
  ];
  const labelled = [machines, critical, []].find((group) => group.length <= MOST_LABELLED_MACHINES);
  return draw("swings", [...runs.flatMap((run, k) => runTraces(run, RUN_DASHES[k], lookOfMachine)), ...keys], {
    xaxis: axis("time (s)", { rangemode: "tozero" }),
    yaxis: axis(`angle (${angleUnit()})`),
    shapes: runs.map((run) => verticalLine(run.clearing, lineOf(data.looks.clearing))),
    annotations: machineLabels(runs[0], labelled),
  });
}
