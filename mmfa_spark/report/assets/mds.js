// The MDS map of the hashtags.

/** A group has the colour of its leading hashtag's event where that is free, as in the list. */
function groupColours(points) {
  const colours = new Map([[null, "#d5d9de"]]);
  const free = new Set(PALETTE);
  const { hashtag, event } = report.hashtags;
  const firsts = [...new Set(points.map(({ group }) => group))]
    .filter((group) => group !== null)
    .map((group) => points.find((point) => point.group === group));
  for (const { group, names } of firsts) {
    const colour = events.get(event[hashtag.indexOf(names[0])])?.colour;
    if (free.delete(colour)) colours.set(group, colour);
  }
  const spare = [...free, GREY, ...PALETTE];
  const rest = firsts.filter(({ group }) => !colours.has(group));
  rest.forEach(({ group }, at) => colours.set(group, spare[at % spare.length]));
  return colours;
}

const mdsChart = (points, by) => (width, height) => {
  const padded = (values) => {
    const [low, high] = [-largest(values.map((value) => -value)), largest(values)];
    const margin = (high - low || 1) * 0.12;
    return [low - margin, high + margin];
  };
  const [across, up] = ["x", "y"].map((key) => padded(points.map((point) => point[key])));
  // Distances are the point of this map, so both axes have the same scale.
  const scale = Math.min(width / (across[1] - across[0]), height / (up[1] - up[0]));
  const about = ([low, high], pixels) =>
    [-1, 1].map((side) => (low + high + (side * pixels) / scale) / 2);
  const [xRange, yRange] = [about(across, width), about(up, height)];
  const radius = ({ count }) =>
    Math.max(20 * Math.sqrt(count / Math.max(points[0].count, 12)), 2.5);
  const colours = groupColours(points);
  const hover = ({ names, count, group }) =>
    [
      by === "label" ? plain(group ?? "no label") : `cluster ${group + 1}`,
      ...names.map((name) => plain(`#${name}`)),
      count > names.length && `and ${number(count - names.length)} more`,
    ]
      .filter(Boolean)
      .join("<br>");
  return {
    traces: [
      {
        mode: "markers",
        x: points.map(({ x }) => x),
        y: points.map(({ y }) => y),
        text: points.map(hover),
        hoverinfo: "text",
        marker: {
          size: points.map((point) => 2 * radius(point)),
          color: points.map(({ group }) => colours.get(group)),
          opacity: 0.65,
          line: { color: "#fff", width: 0.7 },
        },
      },
    ],
    layout: { margin: NO_MARGIN, xaxis: hiddenAxis(xRange), yaxis: hiddenAxis(yRange) },
    annotate(overlay) {
      const locate = ({ x, y }) => ({ x: (x - xRange[0]) * scale, y: (yRange[1] - y) * scale });
      for (const point of points) {
        const { x, y } = locate(point);
        if (radius(point) > 5) overlay.reserve(x, y, radius(point) * 0.7);
      }
      const tried = new Set([null]);
      for (const point of points) {
        if (tried.has(point.group)) continue;
        tried.add(point.group);
        overlay.name(
          by === "label" ? point.group : `#${point.names[0]}`,
          locate(point),
          radius(point),
          "tight",
        );
      }
    },
  };
};

function showMds() {
  const figure = find("#mds");
  const views = Object.keys(report.mds).map((by) => ({ by, name: `By ${by}` }));
  const unseen = (by) =>
    report.hashtags.hashtag.length - total(report.mds[by].map(({ count }) => count));
  showSwitch(figure, views, ({ by }) =>
    showChart(
      figure,
      mdsChart(report.mds[by], by),
      "Hashtags that the model treats alike lie together (an MDS map); a larger circle holds more of them. ",
      by === "label"
        ? "Colours are the given labels, and grey has none. "
        : "Colours are k-means clusters. ",
      "Two dimensions cannot keep many events apart, so the smaller ones overlap.",
      unseen(by) > 0 && ` ${counted(unseen(by), "scattered hashtag")} did not fit in.`,
    ),
  );
}
