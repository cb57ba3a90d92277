// Tweets over time: the list's small timelines, and the charts.

const SPARK_BARS = 44;
const mean = (values) => total(values) / values.length;
const binTime = (bin) => Date.parse(report.bins.start) + bin * report.bins.seconds * 1000;
const binOf = (time) => Math.round((Date.parse(time) - binTime(0)) / 1000 / report.bins.seconds);

/** An event's tweets in every bin of the archive. */
function volume({ time: { timeline } }) {
  return report.bins.tweets.map((_, bin) => timeline.tweets[bin - timeline.first_bin] ?? 0);
}

/** All of these span the whole archive, so that the list's rows can be compared. */
function sparkline(event) {
  const counts = volume(event);
  const size = Math.ceil(counts.length / SPARK_BARS);
  const bars = Array.from({ length: Math.ceil(counts.length / size) }, (_, bar) =>
    mean(counts.slice(bar * size, (bar + 1) * size)),
  );
  const most = largest(bars);
  const [svg, path] = ["svg", "path"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  svg.setAttribute("viewBox", `0 0 ${bars.length} 24`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  const bar = (count, at) =>
    count ? `M${at},24v${-Math.max((24 * count) / most, 0.7)}h.75V24z` : "";
  path.setAttribute("d", bars.map(bar).join(""));
  svg.append(path);
  return svg;
}

// Plotly would show a number or a Date in the reader's time zone, but takes a string as it is.
const axisTime = (bin) => new Date(binTime(bin)).toISOString().slice(0, 19);

/** Each bin as a step, drawn about its middle so that the pointer picks the bin it is over. */
function volumeTrace(counts, [first, end], fillcolor, hasHover) {
  const padded = [0, ...counts.slice(first, end), 0];
  const name = (count, at) => `${binName(binTime(first + at - 1))}: ${counted(count, "tweet")}`;
  return {
    mode: "lines",
    x: padded.map((_, at) => axisTime(first + at - 0.5)),
    y: padded,
    line: { shape: "hvh", width: 0 },
    fill: "tozeroy",
    fillcolor,
    hoverinfo: hasHover ? "text" : "skip",
    text: hasHover ? padded.map(name) : undefined,
  };
}

const TIME_MARGIN = { l: 38, r: 6, t: 6, b: 38 };

function timeLayout([first, end], top, width) {
  const tickformatstops = [
    { dtickrange: [null, DAY_SECONDS * 1000 - 1], value: "%H:%M\n%-d %b" },
    { dtickrange: [DAY_SECONDS * 1000, DAY_SECONDS * 27000], value: "%-d %b\n%Y" },
    { dtickrange: [DAY_SECONDS * 27000, null], value: "%b\n%Y" },
  ];
  return {
    margin: TIME_MARGIN,
    hovermode: "x",
    xaxis: axis({
      type: "date",
      range: [axisTime(first), axisTime(end)],
      tickformatstops,
      tickangle: 0,
      nticks: Math.round(width / 70),
      showgrid: false,
      showline: true,
      linecolor: "#cfcbc0",
      ticks: "outside",
      ticklen: 3,
      tickcolor: "#cfcbc0",
      automargin: false,
    }),
    yaxis: axis({
      range: [0, top],
      nticks: 4,
      tickformat: top > 6 ? "~s" : "d",
      automargin: false,
      ...(top <= 6 && { dtick: 1 }),
    }),
  };
}

/** The spans of bins worth offering for an event, first the one to open with. */
function timeViews({ time }) {
  const count = report.bins.tweets.length;
  const whole = { name: "Whole period", span: [0, count] };
  const [first, end] = [binOf(time.start), binOf(time.end)];
  const margin = Math.max(Math.round((end - first) / 2), 8);
  const span = [Math.max(first - margin, 0), Math.min(end + margin, count)];
  const isBrief = time.kind === "burst" && span[1] - span[0] < count * 0.7;
  return isBrief ? [{ name: "The burst", span }, whole] : [whole];
}

const eventTimeline =
  (event, { span }) =>
  (width) => {
    const counts = volume(event);
    const layout = timeLayout(span, 1.08 * largest(counts.slice(...span)), width);
    const period = {
      type: "rect",
      layer: "below",
      fillcolor: event.colour,
      opacity: 0.08,
      line: { width: 0 },
      x0: axisTime(binOf(event.time.start)),
      x1: axisTime(binOf(event.time.end)),
      yref: "paper",
      y0: 0,
      y1: 1,
    };
    return {
      traces: [volumeTrace(counts, span, `${event.colour}e6`, true)],
      layout: { ...layout, shapes: event.time.kind === "burst" ? [period] : [] },
    };
  };

/** The bursts: each top event that is one, or else those of its parts that are. */
function bursts(candidates) {
  return candidates
    .filter((event) => event.confident)
    .flatMap((event) => (event.time?.kind === "burst" ? [event] : bursts(event.children)));
}

function overviewTimeline(width, height) {
  const counts = report.bins.tweets;
  const isTall = height > 300;
  const marked = bursts(roots).slice(0, isTall ? 14 : Math.min(Math.round(width / 60), 8));
  const top = largest(counts) * (isTall ? 1.12 : 1.55);
  const { l: left, r: right, t: above, b: below } = TIME_MARGIN;
  return {
    traces: [
      volumeTrace(counts, [0, counts.length], "#d5d9de", true),
      ...marked
        .toReversed()
        .map((event) =>
          volumeTrace(volume(event), timeViews(event)[0].span, `${event.colour}e6`, false),
        ),
    ],
    layout: timeLayout([0, counts.length], top, width),
    annotate(overlay) {
      overlay.taken.push({ x: 0, y: height - below, width, height: below });
      for (const [at, event] of marked.entries()) {
        const peak = binOf(event.time.peak);
        const x = left + ((peak + 0.5) / counts.length) * (width - left - right);
        const y = above + (1 - volume(event)[peak] / top) * (height - above - below);
        overlay.callout([event], { x, y }, isTall && at < PALETTE.length);
      }
    },
  };
}
