// Making elements. Data enters the page only through these, and only as text.

const report = JSON.parse(document.getElementById("content").textContent);
const find = (selector, within = document) => within.querySelector(selector);

/** Strings among the children become text nodes, so data is never parsed as markup. */
function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

function furnished(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, children);
}

const element = (tag, attributes = {}, ...children) =>
  furnished(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  furnished(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function button(content, act, attributes = {}) {
  const node = element("button", { type: "button", ...attributes }, content);
  node.addEventListener("click", act);
  return node;
}

/** Text from data, which must not change the direction of the text around it. */
const isolated = (text) => element("bdi", {}, text);
const joined = (parts, gap) => parts.filter(Boolean).map((part, at) => [at > 0 && gap, part]);

/** Short phrases in a row, which breaks between them and not within. */
function facts(...phrases) {
  const some = phrases.filter(Boolean);
  const fact = (text, at) =>
    element("span", { class: "fact" }, isolated(text), at < some.length - 1 && "\u00a0·");
  return joined(some.map(fact), " ");
}

const meter = (share) => element("span", { class: "meter", style: `--share: ${share * 100}%` });

function tableRows(headings, rows) {
  const row = (tag, values) => {
    const cells = values.map((value) => element(tag, {}, value));
    return element("tr", {}, cells);
  };
  const body = rows.map((values) => row("td", values));
  return [element("thead", {}, row("th", headings)), element("tbody", {}, body)];
}
