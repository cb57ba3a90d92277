// Beside the list: the whole archive, or one event.

const FIRST_HASHTAGS = 15;
const MORE_HASHTAGS = 200;

function whyNoMap() {
  if (!report.input.with_location) return "These tweets have no geotags, so there is no map.";
  return "Too few accounts gave a location to draw a map without singling anyone out.";
}

const whyNoTimeline = () =>
  report.bins
    ? "This event's tweets have no times."
    : "These tweets have no times, so there is no timeline.";

function showHeader() {
  const period = report.bins && dayRange(binTime(0), binTime(report.bins.tweets.length));
  fill(find("#period"), period && ` ${period}`);
  document.title = period ? `What happened, ${period}` : "What happened";
  const faint = roots.filter((event) => !event.confident).length;
  fill(
    find("#summary"),
    `${counted(roots.length, "event")}${faint ? ` (${number(faint)} faint)` : ""} found in `,
    report.synthetic
      ? `${counted(report.input.tweets, "synthetic tweet")}: this is a demo, and none of it happened. `
      : `${counted(report.input.tweets, "tweet")}. An event is a group of hashtags that people used alike. `,
    element("a", { href: "#method" }, "How they were found"),
  );
  fill(find("#version"), report.version);
}

function showOverview() {
  const [where, when] = [find("#overview-where"), find("#overview-when")];
  if (report.overview) {
    const caption = pinned(roots).length
      ? "The leading events that centre on one area are marked; grey is all events together."
      : "No event centres on one area. Grey is all events together.";
    showChart(where, overviewMap, "Where people tweeted from. ", caption);
  } else {
    showSentence(where, whyNoMap());
    when.after(where);
  }
  if (report.bins) {
    const marks = bursts(roots).length ? " Numbers mark the peaks of the leading bursts." : "";
    showChart(when, overviewTimeline, `Tweets with hashtags, ${perBin()}.${marks}`);
  } else {
    showSentence(when, whyNoTimeline());
  }
  (report.overview ? where : when).classList.toggle(
    "lead",
    Boolean(report.overview ?? report.bins),
  );
  if (report.ended.length) {
    fill(
      find("#ended"),
      "Ended since the previous run: ",
      joined(report.ended.map(labelOf), "; "),
      ".",
    );
  }
}

function eventSummary(event) {
  const { time, tweets, authors } = event;
  const size = counted(tweets, "tweet") + (authors ? ` from ${counted(authors, "account")}` : "");
  const place = whereShort(event);
  const kind =
    time && (time.kind === "burst" ? `A burst of ${size}` : `A standing topic with ${size}`);
  return facts(place, time && dayRange(time.start, time.end), kind ?? size);
}

function eventNotes(event) {
  return [
    isTracked &&
      (event.status === "new"
        ? "New since the previous run."
        : "Continuing from the previous run."),
    !event.confident &&
      "Faint: this group has few accounts or hardly stands out from the rest, and may be chance.",
    event.few_accounts &&
      "A few accounts wrote most of these tweets, so this may be promotion or a bot.",
  ]
    .filter(Boolean)
    .map((note) => element("p", {}, note));
}

function showWhen(event) {
  const [figure, { time }] = [find("#event-when"), event];
  if (!time) return showSentence(figure, whyNoTimeline());
  // The peak counts accounts, so it need not be the tallest bar.
  const peak = event.authors ? "The most accounts took part around" : "The peak was around";
  const caption =
    `Tweets ${perBin()}. ${peak} ${binName(time.peak)}.` +
    (time.kind === "burst" ? " The burst is shaded." : "");
  showSwitch(figure, timeViews(event), (view) =>
    showChart(figure, eventTimeline(event, view), caption),
  );
}

function showWhere(event) {
  const [figure, { location }] = [find("#event-where"), event];
  const chip = ({ name, share }) =>
    element("span", {}, isolated(name), " ", element("b", {}, percent(share)));
  const chips = (title, places) =>
    places.length > 0 && element("p", { class: "chips" }, title, places.map(chip));
  const { places = [], countries = [] } = location ?? {};
  fill(
    find("#event-places"),
    chips("Towns:", places),
    countries[0]?.share < 0.9 && chips("Countries:", countries),
  );
  if (!location?.views.length) return showSentence(figure, whyNoMap());
  showSwitch(figure, location.views, (view) => {
    const { circles, areas } = new MapView(view, 1000, 1000).gather(cellsOf(location));
    const shown = accountsIn([...circles, ...areas]);
    showChart(
      figure,
      eventMap(event, view),
      `This view shows ${number(shown)} of the ${counted(location.accounts, "account")} with a location. `,
      circles.length > 0 && "Larger circles have more. ",
      areas.length > 0 && "Pale squares pool accounts that are too scattered to show more exactly.",
    );
  });
}

function showHashtags(event, count) {
  const { weight, tweets, authors } = report.hashtags;
  const cells = (row) => [
    isolated(hashtagName(row)),
    [meter(weight[row]), percent(weight[row])],
    number(tweets[row]),
    ...(event.authors ? [number(authors[row] ?? 0)] : []),
  ];
  const headings = ["Hashtag", "Weight", "Tweets", ...(event.authors ? ["Accounts"] : [])];
  fill(find("#event-hashtags"), tableRows(headings, event.hashtags.slice(0, count).map(cells)));
  const [more, left] = [find("#more-hashtags"), event.hashtags.length - count];
  more.hidden = left <= 0;
  fill(
    more,
    left > MORE_HASHTAGS ? `Show ${MORE_HASHTAGS} more of ${number(left)}` : `Show ${left} more`,
  );
  more.onclick = () => showHashtags(event, count + MORE_HASHTAGS);
}

function showWords({ words, word_scores: scores }) {
  fill(
    find("#event-words"),
    words.map((word, at) => element("li", {}, isolated(word), meter(scores[at]))),
  );
  fill(
    find("#words-note"),
    words.length
      ? "Words that these tweets use more than the rest do."
      : "No words set these tweets apart.",
  );
}

function showEvent(event) {
  const link = (other) => element("a", { href: linkTo(other) }, isolated(firstTag(other)));
  find("#event").style.cssText = tinted(event);
  fill(
    find("#trail"),
    joined([element("a", { href: "#all" }, "← All events"), ...ancestors(event).map(link)], " / "),
  );
  fill(find("#event-title"), badge(event), labelOf(event.label));
  fill(find("#event-summary"), eventSummary(event));
  fill(find("#event-notes"), eventNotes(event));
  fill(find("#event-parts"), event.children.length > 0 && ["Its parts:", event.children.map(link)]);
  showWhen(event);
  showWhere(event);
  showHashtags(event, FIRST_HASHTAGS);
  showWords(event);
}
