// The events as a tree, with their colours, and how they are named on the page.

const PALETTE = [
  "#c8452d",
  "#2469b0",
  "#1b8066",
  "#8a4fb0",
  "#a86a00",
  "#c23d7c",
  "#0e7c96",
  "#647a1c",
  "#4f52b8",
  "#8c5a3c",
];
const GREY = "#66717f";

const events = new Map(report.events.map((event) => [event.id, event]));
const roots = report.events.filter((event) => event.parent === null);
const isTracked = report.ended.length > 0 || report.events.some(({ status }) => status !== "new");

/** A location's cells as [lat, lon, width in degrees, accounts]. */
const cellsOf = ({ grids }) =>
  grids.flatMap(([width, values]) =>
    Array.from({ length: values.length / 3 }, (_, cell) => {
      const [row, column, accounts] = values.slice(3 * cell, 3 * cell + 3);
      return [(row + 0.5) * width, (column + 0.5) * width, width, accounts];
    }),
  );

// A parent comes before its children, so its colour is known by then.
for (const event of report.events) {
  event.children = [];
  event.above = events.get(event.parent);
  event.above?.children.push(event);
  event.colour =
    event.above?.colour ?? ((event.confident && PALETTE[roots.indexOf(event)]) || GREY);
}

const ancestors = (event) => (event.above ? [...ancestors(event.above), event.above] : []);
const linkTo = (event) => `#event-${event.id}`;
const tinted = (event) => `--colour: ${event.colour}`;
const firstTag = (event) => event.label.split(" ")[0];
const hashtagName = (row) => `#${report.hashtags.hashtag[row]}`;

const badge = (event) => element("span", { class: "badge" }, String(event.id));

/** Each hashtag keeps its own direction, and they follow one another from the left. */
const labelOf = (label) =>
  element("span", { class: "label" }, joined(label.split(" ").map(isolated), " "));
