// What the explorer shows of the fleet, a pod, a line, a trip or a stop. Each view gives:
//   title, summary   its heading
//   pods             those that appear in the timeline and on the map
//   own              the legs that concern it; other legs are faded
//   time             where it sets the slider, if anywhere
//   map              its note, the paths and traces that it adds, and the stops that it frames
//   profiles         charts of counts through the day, by the id of their figure
//   power            what it draws, if it is a site where pods charge
//   columns, rows, cells   its table. A cell holds text, elements, and subjects, which become links.

const stopsOf = (hops) => hops.flatMap(({ from, to }) => [from, to]);
const withCommas = (items) => items.flatMap((item, place) => (place ? [", ", item] : [item]));
const stateCell = (state, text = states[state].name) => [swatch(states[state].colour), text];
const unbroken = (...parts) => element("span", { className: "unbroken" }, ...parts);
const driven = (someLegs) => strokes(inState(someLegs, DRIVING), states[DRIVING].colour, 1.5, "Empty moves");
const served = (hops) => strokes(hops, "#7fabd4", 3.5, plan.hasRuns ? "Service" : "Service, drawn straight");
const stations = (someStops, size = 4) => dots(distinct(someStops), { size, color: MUTED }, null, () => "");

const serviceMap = (note, hops) => ({
  note,
  paths: [served(hops)],
  traces: [stations(stopsOf(hops), 3)],
  around: stopsOf(hops),
});

// The pods of some legs, starting with the one that spends the most time on them.
function podsOf(someLegs) {
  const times = [...groupBy(someLegs, (leg) => leg.pod)].map(([pod, spans]) => ({ pod, seconds: secondsOf(spans) }));
  return times.sort((a, b) => b.seconds - a.seconds).map(({ pod }) => pod);
}

// A chart of how many spans are under way, for each series that has any.
function profile(title, ...series) {
  const traces = series
    .filter(([spans]) => spans.length)
    .map(([spans, key, colour, fill]) => {
      const { edges, counts } = underWay(spans);
      return steps(edges, counts, key, colour, { fill, hover: (slot) => [`${key}: ${number(counts[slot])}`] });
    });
  return traces.length ? { title, traces } : null;
}

function timeByState(someLegs) {
  const parts = states.map(({ name }, state) => [name.toLowerCase(), secondsOf(inState(someLegs, state))]);
  return parts
    .filter(([, seconds]) => seconds)
    .map(([name, seconds]) => `${duration(seconds)} ${name}`)
    .join(", ");
}

function fleetView() {
  const shown = range(0, states.length).filter((state) => plan.day.states[state]);
  return {
    title: "The whole fleet",
    summary: `${counted(pods.length, "pod")}. Choose one in the chart, on the map or in the table to follow it.`,
    pods,
    map: { note: "Dots are the pods at that time. Coupled pods share a dot.", traces: [depotSquares()] },
    columns: ["Pod", "Pod routes", ...shown.map((state) => states[state].name), ...(energy ? POD_ENERGY : []), "Cost"],
    rows: pods,
    cells: (pod) => [
      pod,
      number(inState(pod.legs, SERVING).length),
      ...shown.map((state) => unbroken(duration(secondsOf(inState(pod.legs, state))))),
      ...(energy ? podEnergy(pod).map((amount) => unbroken(amount)) : []),
      money(pod.cost),
    ],
  };
}

function podView(pod) {
  const routes = inState(pod.legs, SERVING);
  const hops = hopsOf(routes);
  return {
    title: `Pod ${pod.number}`,
    summary:
      `${counted(routes.length, "pod route")}: ${timeByState(pod.legs)}. It costs ${money(pod.cost)} a day.` +
      (energy ? podEnergyNote(pod) : ""),
    pods: [pod],
    map: {
      note: "The large dot is the pod at that time.",
      paths: [served(hops), driven(pod.legs)],
      traces: [stations(stopsOf(pod.legs)), cruisingRings(pod.legs)],
      around: stopsOf([...hops, ...pod.legs]),
    },
    profiles: { charge: energy && chargeProfile(pod) },
    columns: ["Time", "For", "Doing", "From", "To", ...(energy ? ["Charge after"] : []), "Trip"],
    rows: pod.legs,
    cells: ({ start, end, state, run, from, to, kwh }) => [
      exactClock(start),
      duration(end - start),
      [unbroken(...stateCell(state)), ...(run?.line.name ? [" line ", run.line] : [])],
      from,
      state < CRUISING ? to : "",
      ...(energy ? [unbroken(kilowattHours(kwh))] : []),
      run?.trip ?? "",
    ],
  };
}

function lineView(line) {
  const own = legs.filter((leg) => leg.run?.line === line);
  const itsRuns = runs.filter((run) => run.line === line).sort((a, b) => a.start - b.start);
  const [byRun, hops, itsPods] = [groupBy(own, (leg) => leg.run), hopsOf(itsRuns), podsOf(own)];
  const loads = (run) => visitsOf(run).map((visit) => visits.load[visit]);
  const cut = plan.hasRuns ? `${counted(itsRuns.length, "run")} cut into ` : "";
  return {
    title: lineName(line),
    summary:
      `${cut}${counted(own.length, "pod route")}, served by ${counted(itsPods.length, "pod")} over the day ` +
      `and by at most ${number(most(underWay(own).counts))} at once.`,
    pods: itsPods,
    own,
    map: serviceMap("The large dots are its pods at that time. Coupled pods share a dot.", hops),
    profiles: {
      "in-service": profile("In service", [own, "Pods", PALE_BLUE, true], [plan.hasRuns ? itsRuns : [], "Runs", INK]),
    },
    columns: ["Leaves", "Arrives", "From", "To", "Pods", ...(plan.day.perRun ? ["Most riders"] : []), "Trip"],
    rows: itsRuns,
    cells: (run) => [
      clock(run.start),
      clock(run.end),
      visits.stop[run.first],
      visits.stop[run.last],
      withCommas(podsOf(byRun.get(run) ?? [])),
      ...(plan.day.perRun ? [visits.load[run.first] === null ? "no count" : number(most(loads(run)), 1)] : []),
      run.trip,
    ],
  };
}

function tripView(trip) {
  const own = legs.filter((leg) => leg.run?.trip === trip);
  const [hops, itsPods, { line }] = [hopsOf(trip.runs), podsOf(own), trip.runs[0]];
  const calls = trip.runs.flatMap(visitsOf).sort((a, b) => visits.departure[a] - visits.departure[b]);
  const [start, end] = [visits.departure[calls[0]], visits.arrival[calls.at(-1)]];
  const loaded = visits.load[calls[0]] !== null;
  return {
    title: `Trip ${trip.id}`,
    summary:
      `${line.name ? `Line ${line.name}, from` : "From"} ${visits.stop[calls[0]].name} at ${clock(start)} to ` +
      `${visits.stop[calls.at(-1)].name} at ${clock(end)}, served by ${counted(itsPods.length, "pod")}.`,
    pods: itsPods,
    own,
    time: (start + end) / 2,
    map: serviceMap("The large dot is the trip at that time.", hops),
    columns: ["Time", "Stop", ...(loaded ? ["Riders on leaving"] : []), "Pods"],
    rows: calls,
    cells: (visit) => [
      exactClock(visits.departure[visit]),
      visits.stop[visit],
      ...(loaded ? [number(visits.load[visit], 1)] : []),
      withCommas(podsOf(own.filter(({ first, last }) => first <= visit && visit <= last))),
    ],
  };
}

// What a leg does at a stop. A route that loops may call there more than once.
function eventsAt(stop, leg) {
  const { state, start, end, from, to, run } = leg;
  if (state === SERVING) {
    const events = [];
    for (let visit = leg.first; visit <= leg.last; visit++) {
      if (visits.stop[visit] !== stop) continue;
      const ends = visit === leg.last && visit !== leg.first;
      const verb = visit === leg.first ? "Starts serving" : ends ? "Stops serving" : "Calls, serving";
      const text = [verb, ...(run.line.name ? [" line ", run.line] : [])];
      events.push({ leg, time: ends ? end : visits.departure[visit], text, departs: !ends });
    }
    return events;
  }
  if (from !== stop && to !== stop) return [];
  if (state !== DRIVING) return [{ leg, time: start, text: [`${states[state].name} for ${duration(end - start)}`] }];
  if (from === stop) return [{ leg, time: start, text: ["Leaves empty for ", to] }];
  return [{ leg, time: end, text: ["Arrives empty from ", from] }];
}

function stopView(stop) {
  const events = legs
    .flatMap((leg) => eventsAt(stop, leg))
    .sort((a, b) => a.time - b.time || a.leg.start - b.leg.start);
  const own = distinct(events.map((event) => event.leg));
  const itsPods = podsOf(own);
  const hourOf = ({ time }) => ({ start: time - (time % 3600), end: time - (time % 3600) + 3600 });
  const hourly = events.filter((event) => event.departs).map(hourOf);
  const hops = hopsOf(inState(own, SERVING));
  const marker = { size: 24, color: INK, symbol: "circle-open", line: { width: 2.5 } };
  const parking = stop.peak ? `The most parked here at once is ${number(stop.peak)}.` : "None parks here.";
  const depot = stop.depot ? ` It is a depot, and sends out ${counted(stop.sent, "pod")}.` : "";
  const room = stop.spaces === null ? "" : ` It has ${counted(stop.spaces, "space")}.`;
  const waiting = profile(
    "Waiting here",
    [standing(own.filter((leg) => leg.state >= PARKED)), "Parked", "#8d98a5", true],
    [inState(own, CHARGING), "Charging", states[CHARGING].colour, true],
    [inState(own, CRUISING).filter((leg) => leg.to === stop), "Cruising nearby", states[CRUISING].colour],
  );
  if (stop.spaces !== null) waiting?.traces.push(steps([opens, closes], [stop.spaces], "Spaces", INK, { dash: "dash" }));
  return {
    title: stop.name,
    summary: `Stop ${stop.id} is used by ${counted(itsPods.length, "pod")} over the day.${depot}${room} ${parking}`,
    pods: itsPods,
    own,
    map: {
      note: "Dots are pods that wait here, or whose route or move touches this stop.",
      paths: [served(hops), driven(own)],
      traces: [dots([stop], marker, "This stop", () => "")],
      around: [stop, ...stopsOf([...hops, ...own])],
    },
    profiles: {
      "in-service": profile("Leaving in service", [hourly, "Pods an hour", PALE_BLUE, true]),
      waiting,
    },
    power: chargers.find((site) => site.stop === stop)?.power,
    columns: ["Time", "Pod", "What it does here"],
    rows: events,
    cells: ({ leg, time, text }) => [exactClock(time), leg.pod, [swatch(states[leg.state].colour), ...text]],
  };
}
