// The timeline of stories: a lane for each leading event, with its episodes as dots.

const LANE_PIXELS = { least: 30, most: 54 };
const TITLE_PIXELS = 15;
const AXIS_PIXELS = 22;
// A title may lie over bars that are lower than this part of its lane's tallest.
const FAINT_SHARE = 0.12;
// The narrowest period that can be brushed.
const LEAST_PERIOD = 10 * MINUTE;

/** Lanes for the first of some events, in order of time. Lanes to spare go to their children. */
function chooseLanes(ranked, room, childrenOf) {
  // Campaigns and faint events get lanes only where there is nothing else.
  const real = ranked.filter((event) => event.confident && !event.campaign);
  const own = (real.length ? real : ranked).slice(0, room);
  if (own.length < ranked.length) own.splice(--room);
  const spare = new Set(byRank(own.flatMap(childrenOf)).slice(0, room - own.length));
  const below = (event) => childrenOf(event).flatMap((child) => [child, ...below(child)]);
  const marks = (some) => some.flatMap((event) => [event, ...below(event)]);
  const lane = (event, isPart) => ({
    event,
    isPart,
    dots: marks([event]).filter(({ episode }) => episode),
  });
  // Under a filter, a story stands where the leading one of its remaining children does.
  const peak = (event) => {
    const left = childrenOf(event);
    return left.length && left.length < event.children.length ? peak(left[0]) : event.time.peak;
  };
  const inOrder = (some) => some.toSorted((a, b) => peak(a) - peak(b));
  const lanes = inOrder(own).flatMap((event) => [
    lane(event, false),
    ...inOrder(event.children.filter((child) => spare.has(child))).map((one) => lane(one, true)),
  ]);
  const rest = ranked.filter((event) => !own.includes(event));
  const isDated = (event) =>
    event.episode || (!event.children.length && event.time.kind === "burst");
  const others = marks(rest).filter(isDated);
  return others.length ? [...lanes, { rest, dots: others }] : lanes;
}

/** A lane's dots, the small ones on top. Of those on one pixel only the largest is kept. */
function laneDots({ dots }, plot, y, most) {
  const taken = new Set();
  return dots
    .toSorted((a, b) => b.tweets - a.tweets)
    .flatMap((event) => {
      const { start, peak, end } = event.time;
      const x = clamped(plot.x(peak), plot.left, plot.right);
      const isOutside = end < plot.across[0] || start > plot.across[1];
      if (isOutside || taken.has(Math.round(x / 2))) return [];
      taken.add(Math.round(x / 2));
      return {
        x,
        y,
        event,
        colour: event.colour,
        radius: 2.2 + 4.8 * Math.sqrt(event.tweets / most),
      };
    });
}

/** What lies under a lane's dots: a story's tweets over time, or an episode's length. */
function laneGround(event, plot, base, height) {
  const { time, colour, children } = event;
  if (event.episode) {
    const [from, to] = [time.start, time.end].map((t) => clamped(plot.x(t), plot.left, plot.right));
    return line(from, base - 6, to, base - 6, "length", { stroke: colour });
  }
  const bins = binsIn(time.volume, plot.across);
  const y = scale([0, largest(time.volume.counts)], [base, base - height]);
  const opacity = children.some(({ episode }) => episode) ? 0.35 : 0.8;
  return binsShape(bins, plot, y, { fill: colour, opacity });
}

/** The pixels between which a lane has marks that a title must not cover. */
function busyPart({ event, dots }, plot) {
  const ends = dots.flatMap(({ x, radius }) => [x - radius, x + radius]);
  if (event?.episode) ends.push(plot.x(event.time.start), plot.x(event.time.end));
  else if (event) {
    const { volume } = event.time;
    const notable = largest(volume.counts) * FAINT_SHARE;
    const bins = binsIn(volume, plot.across).filter(({ count }) => count > notable);
    ends.push(...bins.flatMap(({ from, to }) => [plot.x(from), plot.x(to)]));
  }
  return ends.length ? [smallest(ends), largest(ends)] : [0, 0];
}

/** Where a lane's title has room beside its marks, if anywhere. */
function besideMarks(lane, plot) {
  const [first, last] = busyPart(lane, plot);
  const sides = lane.event ? [last + 4, first - 4 - lane.width] : [];
  return sides.find((x) => x >= 0 && x + lane.width <= plot.width);
}

/** Put the titles beside their lanes' marks, or over them; each lane learns its `room` for bars. */
function putTitles(lanes, plot) {
  // All are measured before any is moved, so that the page is laid out once.
  for (const lane of lanes) lane.width = lane.node.offsetWidth;
  const lefts = lanes.map((lane) => besideMarks(lane, plot));
  // An even mix of the two would leave it unclear which lane a title belongs to.
  const areMostBeside = lefts.filter((left) => left !== undefined).length > 0.6 * lanes.length;
  lanes.forEach((lane, at) => {
    const { event, node, width, base, top } = lane;
    const isBeside = areMostBeside && lefts[at] !== undefined;
    const over = event ? clamped(plot.x(event.time.peak) - width / 2, 0, plot.width - width) : 0;
    // Only a story has a tall ground; other titles keep close to their dots.
    const isTall = event && !event.episode;
    const [beside, above] = isTall ? [base - 20, top] : [base - 14, base - LANE_PIXELS.least + 2];
    node.style.left = `${isBeside ? lefts[at] : over}px`;
    node.style.top = `${isBeside ? beside : above}px`;
    lane.room = base - top - (isBeside ? 3 : TITLE_PIXELS);
  });
}

/**
 * ranked: the events, all with a time. childrenOf(event): those of its children to draw.
 * volume: a series to draw under the lanes. brush(period) is told of a chosen period.
 */
const lanesChart =
  (ranked, span, childrenOf, { volume, brush } = {}) =>
  (chart) => {
    const plot = new Plot(chart, span, [0, 1], { left: 4, right: 4, top: 0, bottom: AXIS_PIXELS });
    const floor = plot.bottom - (volume ? 36 : 2);
    const lanes = chooseLanes(ranked, Math.floor(floor / LANE_PIXELS.least), childrenOf);
    const height = Math.min(floor / lanes.length, LANE_PIXELS.most);
    const most = largest(lanes.flatMap(({ dots }) => dots).map(({ tweets }) => tweets));
    plot.timeAxis({ hasGrid: true });

    lanes.forEach((lane, at) => {
      const { event, rest, isPart } = lane;
      Object.assign(lane, { top: at * height, base: (at + 1) * height - 1 });
      lane.dots = laneDots(lane, plot, lane.base - 6, most);
      lane.node = event
        ? linkTo(event, { class: isPart ? "lane part" : "lane" })
        : element("span", { class: "lane rest" }, `${number(rest.length)} more`);
      chart.overlay.put(lane.node, 0, 0);
    });
    putTitles(lanes, plot);
    for (const { event, rest, base, dots, room } of lanes) {
      plot.add(
        line(plot.left, base, plot.right, base, "grid"),
        event && laneGround(event, plot, base, room),
        dots.map((one) => dot(one, rest && "pale")),
      );
    }
    const marks = lanes.flatMap(({ dots }) => dots);
    if (volume) {
      const bins = binsIn(volume, span);
      const y = scale([0, largest(bins.map(({ count }) => count))], [plot.bottom, floor + 5]);
      plot.add(binsShape(bins, plot, y, { class: "volume" }));
    }

    return {
      pick(x, y) {
        const event = markAt(marks, x, y)?.event ?? lanes[Math.floor(y / height)]?.event;
        if (event) return { tip: tipOf(event), open: event };
        return volume && y > floor && binTip(volume, plot.x.back(x));
      },
      brush({ left, right }) {
        const at = (x) => plot.x.back(plot.left + (x / chart.width) * (plot.right - plot.left));
        const extra = Math.max(LEAST_PERIOD - (at(right) - at(left)), 0) / 2;
        brush?.([at(left) - extra, at(right) + extra].map((t) => Math.round(t / MINUTE) * MINUTE));
      },
    };
  };
