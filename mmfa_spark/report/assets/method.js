// How the events were found: the figures for judging the fit.

const BLUE = PALETTE[1];
const FITS_SHOWN = 14;
// model/start.py counts the eigenvalues above this when they have no clear gap.
const CLEAR_SCORE = 0.4;

function showGoodness() {
  const fits = report.goodness.filter((fit) => events.get(fit.event).parent === null);
  const shown = fits.slice(0, FITS_SHOWN);
  if (!shown.length) {
    for (const figure of ["#mds", "#goodness"]) find(figure).classList.add("wide");
    return showSentence(
      find("#goodness"),
      "The fit used no geotags, so there is nothing to check.",
    );
  }
  const trace = (key, name, color, shift) => ({
    mode: "markers",
    x: shown.map((fit) => fit[key].mean),
    y: shown.map((_, at) => at + shift),
    error_x: {
      array: shown.map(({ [key]: { mean, high } }) => (high ?? mean) - mean),
      width: 0,
      thickness: 1.5,
      color,
    },
    marker: { color, size: 7 },
    hovertemplate: `${name}: %{x:.2f}<extra></extra>`,
  });
  const tick = ({ event }) => {
    const letters = [...firstTag(events.get(event))];
    return plain(letters.length > 18 ? `${letters.slice(0, 17).join("")}…` : letters.join(""));
  };
  const describe = () => ({
    traces: [
      trace("model", "The model", BLUE, -0.14),
      trace("alone", "Each hashtag alone", "#9aa3ad", 0.14),
    ],
    layout: {
      xaxis: axis({ title: axisTitle("Log-likelihood of a geotag") }),
      yaxis: axis({
        range: [shown.length - 0.5, -0.5],
        showgrid: false,
        tickvals: shown.map((_, at) => at),
        ticktext: shown.map(tick),
      }),
    },
  });
  showChart(
    find("#goodness"),
    describe,
    "Blue is the model. Grey is the best case, in which each hashtag has a place of its own. The nearer ",
    "they are, the better the events stand for their hashtags' places. Lines are 95% intervals.",
    fits.length > shown.length && ` These are the first ${shown.length} of ${fits.length} events.`,
  );
}

function showChoice({ k_scores: scores, events: chosen }) {
  if (!scores.length)
    return showSentence(
      find("#choice"),
      `The number of events was set to ${chosen}, not chosen from the data.`,
    );
  const describe = () => ({
    traces: [
      {
        type: "bar",
        x: scores.map((_, at) => at + 1),
        y: scores,
        marker: { color: scores.map((_, at) => (at < chosen ? BLUE : "#d5d9de")) },
        hovertemplate: "K = %{x}: %{y:.2f}<extra></extra>",
      },
    ],
    layout: {
      xaxis: axis({
        title: axisTitle("Number of events, K"),
        showgrid: false,
        ...(scores.length < 12 && { dtick: 1 }),
      }),
      yaxis: axis({ title: axisTitle("Eigenvalue"), range: [0, 1.02] }),
      shapes: [
        {
          type: "line",
          xref: "paper",
          x0: 0,
          x1: 1,
          y0: CLEAR_SCORE,
          y1: CLEAR_SCORE,
          line: { color: SOFT, width: 1, dash: "dot" },
        },
      ],
    },
  });
  showChart(
    find("#choice"),
    describe,
    "Each bar shows how clearly one more group of hashtags stands apart. The count stops at the first ",
    `clear drop, or else at the dotted line, and near-duplicates are merged. This fit has ${counted(chosen, "event")}.`,
  );
}

function showConvergence({ objective, converged }) {
  const describe = () => ({
    traces: [
      {
        mode: "lines+markers",
        x: objective.map((_, at) => at + 1),
        y: objective.map((value) => value - objective[0]),
        line: { color: BLUE, width: 2 },
        marker: { size: 5 },
        hovertemplate: "Iteration %{x}: %{y:+,.1f}<extra></extra>",
      },
    ],
    layout: {
      xaxis: axis({
        title: axisTitle("Iteration"),
        showgrid: false,
        ...(objective.length < 12 && { dtick: 1 }),
      }),
      yaxis: axis({ title: axisTitle("Gain in the objective") }),
    },
  });
  const steps = counted(objective.length, "iteration");
  const unsettled = report.fits.filter((fit) => !fit.converged).length;
  showChart(
    find("#convergence"),
    describe,
    "The model improves step by step until it gains almost nothing. ",
    converged
      ? `This fit settled after ${steps}.`
      : `This fit had not settled when it was stopped after ${steps}.`,
    report.fits.length > 1 &&
      (unsettled
        ? ` In all, ${unsettled} of the ${report.fits.length} fits did not settle.`
        : " So did every other."),
  );
}

function showFits() {
  const select = find("#fit");
  fill(
    select,
    report.fits.map(({ round, of, hashtags }, at) =>
      element("option", { value: at }, `Round ${round}: ${of}, ${counted(hashtags, "hashtag")}`),
    ),
  );
  select.hidden = report.fits.length < 2;
  const show = () =>
    [showChoice, showConvergence].forEach((figure) => figure(report.fits[select.value]));
  select.addEventListener("change", show);
  show();
}

function showAgreement() {
  const { agreement } = report;
  find("#agreement").hidden = !agreement;
  if (!agreement) return;
  const row = (name, { rand, ari, nmi }) => [
    name,
    ...[rand, ari, nmi].map((score) => score.toFixed(3)),
  ];
  fill(
    find("#agreement table"),
    tableRows(
      ["Hashtags grouped by", "Rand", "ARI", "NMI"],
      [row("their strongest event", agreement.strongest_event), row("k-means", agreement.k_means)],
    ),
  );
  fill(
    find("#agreement p"),
    `${counted(agreement.labelled, "labelled hashtag")} in ${counted(agreement.events, "event")}, `,
    `${number(agreement.missing)} of them not in this result. A score of 1 is full agreement.`,
  );
}

function showFilters() {
  const units = [...new Set(report.filters.map(({ unit }) => unit))];
  fill(
    find("#filters"),
    units.map((unit) => {
      const steps = report.filters.filter((step) => step.unit === unit);
      const cells = ({ step, left }) => [step, number(left), meter(left / (steps[0].left || 1))];
      return element(
        "table",
        {},
        tableRows([unit[0].toUpperCase() + unit.slice(1), "Left", ""], steps.map(cells)),
      );
    }),
  );
  const { skipped, passed_over: passedOver, damaged, warnings } = report.input;
  const files = (verb, reasons) =>
    Object.entries(reasons).map(([name, reason]) => [verb, isolated(name), ": ", isolated(reason)]);
  const notes = [
    ...Object.entries(skipped).map(
      ([reason, count]) => `Skipped ${counted(count, "record")}: ${reason.replaceAll("_", " ")}`,
    ),
    ...files("Damaged file ", damaged),
    ...files("Passed over ", passedOver),
    ...warnings.map(isolated),
  ];
  fill(
    find("#input-notes"),
    notes.map((note) => element("li", {}, note)),
  );
}

function showMethod() {
  const hasParts = roots.length < events.size;
  const names = {
    text: "the words around it",
    geo: "the places it came from",
    time: "the times it was used",
  };
  fill(
    find("#method-summary"),
    `Each of ${counted(report.hashtags.hashtag.length, "hashtag")} was described by `,
    `${listed(report.modalities.map((name) => names[name]))}. A statistical model then grouped the hashtags `,
    `that are alike into events${hasParts ? ", and split broad events into parts" : ""}. `,
    "Nobody chose or checked the ",
    "groups, and they show where and when people tweeted, which need not be where and when a thing took place.",
  );
  showMds();
  showGoodness();
  showFits();
  showAgreement();
  showFilters();
}
