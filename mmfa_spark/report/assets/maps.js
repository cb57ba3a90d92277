// The map of one event, and the map of them all.

// How far an event of each narrow scope reaches, as in events/places.py.
const SCOPE_KM = { local: 150, regional: 800 };
const CALLOUTS = 10;

const eventMap =
  ({ location, colour }, view) =>
  (width, height) => {
    const map = new MapView(view, width, height);
    const { circles, areas } = map.gather(cellsOf(location));
    for (const circle of circles)
      Object.assign(circle, { colour, text: counted(circle.accounts, "account") });
    const most = largest([...circles, ...areas].map(({ accounts }) => accounts));
    const squares = areas.map(({ lat, lon, degrees, accounts }) => ({
      type: "rect",
      layer: "below",
      fillcolor: colour,
      opacity: 0.03 + (0.13 * accounts) / most,
      line: { color: "#fff", width: 2 },
      x0: lon - degrees / 2,
      x1: lon + degrees / 2,
      y0: lat - degrees / 2,
      y1: lat + degrees / 2,
    }));
    return {
      traces: [map.circleTrace(circles, Math.max(width / 30, 16))],
      layout: map.layout(squares),
      annotate(overlay) {
        map.drawScale(overlay);
        map.drawTowns(overlay, location.places, circles);
      },
    };
  };

/** The events that happened in one area: each top event, or else those of its parts that did. */
function pinned(candidates) {
  return candidates
    .filter((event) => event.confident)
    .flatMap((event) => {
      const isNear = event.location?.scope in SCOPE_KM && event.location.point;
      return isNear ? [event] : pinned(event.children);
    });
}

/** Events that the map cannot tell apart, together. */
function bySpot(some, map) {
  const groups = [];
  for (const event of some) {
    const spot = map.locate(...event.location.point);
    const near = groups.find((group) => distance(group, spot) < 12);
    if (near) near.events.push(event);
    else if (spot.isInside) groups.push({ ...spot, events: [event] });
  }
  return groups;
}

function overviewMap(width, height) {
  const map = new MapView(report.overview, width, height);
  const cells = roots.flatMap(({ location }) => (location ? cellsOf(location) : []));
  // These have no hover text: an account in two events counts twice here.
  const all = map.gather(cells).circles.map((spot) => ({ ...spot, colour: "#97a1ac" }));
  const groups = bySpot(pinned(roots), map).slice(0, CALLOUTS);
  // Where events share a spot, the first lends it its colour.
  const own = groups.flatMap(({ events: [event], ...spot }) => {
    const reach = Math.max((SCOPE_KM[event.location.scope] / KM_PER_DEGREE) * map.perDegree, 10);
    return map
      .gather(cellsOf(event.location))
      .circles.filter((circle) => distance(circle, spot) <= reach)
      .map((circle) => ({
        ...circle,
        colour: event.colour,
        text: `${plain(firstTag(event))}: ${counted(circle.accounts, "account")}`,
      }));
  });
  return {
    traces: [map.circleTrace([...all, ...own], width / 45)],
    layout: map.layout(),
    annotate(overlay) {
      map.drawScale(overlay);
      for (const { x, y } of groups) overlay.reserve(x, y, 4);
      const hasNames = width >= 500;
      const most = hasNames ? 5 : 3;
      for (const group of groups) {
        overlay.callout(group.events.slice(0, most), group, hasNames, group.events.length - most);
      }
      map.drawTowns(overlay, [], []);
    },
  };
}
