// Numbers, dates and places in words, and elements made from them.

const report = JSON.parse(document.getElementById("content").textContent);
const find = (selector, within = document) => within.querySelector(selector);

/** An element. Strings among its children become text nodes, so data is never parsed as markup. */
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** Text from data, which must not change the direction of the text around it. */
const isolated = (text) => element("bdi", {}, text);
const joined = (parts, gap) => parts.filter(Boolean).map((part, at) => [at > 0 && gap, part]);

/** Short phrases in a row, which breaks between them and not within. */
const facts = (...phrases) =>
  joined(
    phrases.filter(Boolean).map((text) => element("span", { class: "fact" }, text)),
    "\u00a0· ",
  );

const number = new Intl.NumberFormat("en-US").format;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(share * 100)}%`);
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const listed = (words) => new Intl.ListFormat("en-GB").format(words);

const meter = (share) => element("span", { class: "meter", style: `--share: ${share * 100}%` });

function tableRows(headings, rows) {
  const cells = (tag, values) =>
    element(
      "tr",
      {},
      values.map((value) => element(tag, {}, value)),
    );
  return [
    element("thead", {}, cells("th", headings)),
    element(
      "tbody",
      {},
      rows.map((row) => cells("td", row)),
    ),
  ];
}

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAY_SECONDS = 86400;

function dayParts(time) {
  const date = new Date(time);
  return [date.getUTCDate(), MONTHS[date.getUTCMonth()], date.getUTCFullYear()];
}

/** The days from `start` until just before `end`, saying once what both ends share. */
function dayRange(start, end) {
  const [first, last] = [dayParts(start), dayParts(new Date(end) - 1)];
  while (first.length && first.at(-1) === last[first.length - 1]) first.pop();
  const dash = first.length > 1 ? " – " : "–";
  return (first.length ? first.join("\u00a0") + dash : "") + last.join("\u00a0");
}

/** A time bin, named no more finely than its width allows. */
function binName(time) {
  const { seconds } = report.bins;
  if (seconds >= DAY_SECONDS) return dayRange(time, +new Date(time) + seconds * 1000);
  return `${dayParts(time).join("\u00a0")}, ${new Date(time).toISOString().slice(11, 16)}`;
}

function perBin() {
  const units = [
    ["day", DAY_SECONDS],
    ["hour", 3600],
    ["minute", 60],
  ];
  const [unit, seconds] = units.find(([, length]) => report.bins.seconds >= length);
  const count = report.bins.seconds / seconds;
  return count === 1 ? `per ${unit}` : `per ${counted(count, unit)}`;
}

const whenShort = ({ time }) =>
  time && (time.kind === "burst" ? dayRange(time.start, time.end) : "Standing topic");

/** The place in a few words. A town or a country is named alone only if it stands for the event. */
function whereShort({ location }) {
  if (!location) return null;
  const {
    scope,
    places: [town],
    countries: [country, second],
  } = location;
  if (scope === "local" && town) {
    return `${town.name}${town.share < 0.5 ? " area" : ""}, ${town.country}`;
  }
  if (country?.share >= 0.6) return country.name;
  if (second && country.share + second.share >= 0.7) return `${country.name} and ${second.name}`;
  if (scope === "global") return "Worldwide";
  return second ? "Several countries" : "Scattered places";
}
