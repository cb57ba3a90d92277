// What all charts share: when and how Plotly draws them.

const SOFT = "#5c6672";
const GRID = "#efede7";

/** Plotly reads its text as a kind of HTML. The isolates do there what <bdi> does. */
const plain = (text) =>
  `\u2068${text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")}\u2069`;

const axis = (more = {}) => ({
  fixedrange: true,
  zeroline: false,
  gridcolor: GRID,
  automargin: true,
  ...more,
});
const axisTitle = (text) => ({ text, font: { size: 12 }, standoff: 8 });
const hiddenAxis = (range) => ({ range, visible: false, fixedrange: true });
const NO_MARGIN = { l: 0, r: 0, t: 0, b: 0 };

const charts = new Map();

// Charts are drawn when they come near the screen, so that the list never waits for them.
const nearby = new IntersectionObserver(
  (changes) => {
    for (const { target, isIntersecting } of changes) {
      charts.get(target).isNear = isIntersecting;
      if (isIntersecting) refresh(target);
    }
  },
  { rootMargin: "400px" },
);
const resized = new ResizeObserver((changes) => {
  for (const { target } of changes) if (charts.get(target).isNear) refresh(target);
});
// Plotly comes last in the file and takes a moment to load; the list is usable meanwhile.
addEventListener("DOMContentLoaded", () =>
  charts.forEach((chart, host) => chart.isNear && refresh(host)),
);
addEventListener("beforeprint", () => charts.forEach((_, host) => refresh(host)));

/**
 * Show a chart in a figure. `describe(width, height)` gives Plotly's `traces` and `layout`, and
 * optionally `annotate(overlay)`; it is asked again whenever the size changes.
 */
function showChart(figure, describe, ...caption) {
  const host = find(".chart", figure);
  if (!charts.has(host)) {
    host.append(element("div", { class: "plot" }), element("div", { class: "overlay" }));
    resized.observe(host);
  }
  charts.set(host, { describe });
  host.hidden = false;
  host.setAttribute("aria-busy", "true");
  // Observing afresh makes the observer report on the chart even if it has not moved.
  nearby.unobserve(host);
  nearby.observe(host);
  fill(find("figcaption", figure), caption);
}

/** Put a sentence where a chart would be. */
function showSentence(figure, sentence) {
  find(".chart", figure).hidden = true;
  find(".switch", figure)?.replaceChildren();
  fill(find("figcaption", figure), sentence);
}

function refresh(host) {
  const chart = charts.get(host);
  const { clientWidth: width, clientHeight: height } = host;
  if (!window.Plotly || !width || chart.width === width) return;
  chart.width = width;
  const { traces, layout, annotate } = chart.describe(width, height);
  const { fontFamily: family } = getComputedStyle(host);
  const shared = {
    width,
    height,
    font: { family, size: 11, color: SOFT },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 8, r: 8, t: 8, b: 8 },
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#1e2630", bordercolor: "#1e2630", font: { family, color: "#fff" } },
  };
  Plotly.react(find(".plot", host), traces, { ...shared, ...layout }, { displayModeBar: false });
  const overlay = new Overlay(find(".overlay", host), width, height);
  annotate?.(overlay);
  host.removeAttribute("aria-busy");
}

/** Buttons that choose between views of a figure; the first is chosen at once. */
function showSwitch(figure, views, show) {
  const buttons = views.map(({ name }) => element("button", { type: "button" }, name));
  const choose = (chosen) => {
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", at === chosen));
    show(views[chosen]);
  };
  buttons.forEach((button, at) => button.addEventListener("click", () => choose(at)));
  fill(find(".switch", figure), views.length > 1 && buttons);
  choose(0);
}
