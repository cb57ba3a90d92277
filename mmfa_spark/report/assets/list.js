// The tree of events, with its search and its orders.

const ORDERS = {
  rank: () => 0,
  size: (event) => -event.tweets,
  burstiness: (event) => -(event.time?.burstiness ?? -1),
  date: (event) => (event.time ? Date.parse(event.time.start) : Number.MAX_VALUE),
};

/** Without case, width or the accents of Latin letters, which a reader may not type. */
const folded = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC")
    .toLowerCase();

let searchTerms;

/** For each event, [folded, as shown] of everything it can be found by, the most telling first. */
function termsByEvent() {
  const tags = report.hashtags.hashtag.map((name) => [folded(name), `#${name}`]);
  const terms = new Map();
  for (const event of report.events) {
    const { places = [], countries = [] } = event.location ?? {};
    const others = [...event.words, ...[...places, ...countries].map(({ name }) => name)];
    const own = event.hashtags.map((row) => tags[row]);
    terms.set(event, [...own, ...others.map((text) => [folded(text), text])]);
  }
  report.hashtags.dominant.forEach((isDominant, row) => {
    if (!isDominant) terms.get(events.get(report.hashtags.event[row]))?.push(tags[row]);
  });
  return terms;
}

/** The events that have every word of the query, with the terms found and how good a find it is. */
function search(query) {
  const needles = folded(query)
    .split(/[\s#]+/)
    .filter(Boolean);
  if (!needles.length) return null;
  searchTerms ??= termsByEvent();
  const matches = new Map();
  for (const [event, terms] of searchTerms) {
    const exact = needles.map((needle) => terms.find(([term]) => term === needle));
    const hits = needles.map(
      (needle, at) => exact[at] ?? terms.find(([term]) => term.includes(needle)),
    );
    if (!hits.every(Boolean)) continue;
    const shown = [...new Set(hits.map(([, text]) => text))];
    matches.set(event, {
      shown,
      score: exact.filter(Boolean).length + hits.filter((hit) => terms.indexOf(hit) < 5).length,
    });
  }
  return matches;
}

function flags(event) {
  const flag = (text, kind = "") => element("span", { class: `flag ${kind}` }, text);
  return [
    isTracked && event.status === "new" && flag("new", "new"),
    !event.confident && flag("faint"),
    event.few_accounts && flag("few accounts"),
  ];
}

function makeRow(event) {
  const link = element("a", { href: linkTo(event) }, labelOf(event.label));
  const match = element("p", { class: "match" });
  const branch = element("ul", { id: `parts-${event.id}`, hidden: "" });
  const toggle = element(
    "button",
    { type: "button", "aria-expanded": false, "aria-controls": branch.id },
    counted(event.children.length, "part"),
  );
  toggle.addEventListener("click", () => setOpen(event, branch.hidden));
  const hasParts = event.children.length > 0;
  const row = element(
    "div",
    { class: "row" },
    badge(event),
    element(
      "div",
      {},
      link,
      element("p", { class: "facts" }, facts(whereShort(event), whenShort(event)), flags(event)),
      match,
      hasParts && toggle,
    ),
    element(
      "div",
      { class: "size" },
      event.time && sparkline(event),
      counted(event.tweets, "tweet"),
    ),
  );
  const item = element("li", { style: tinted(event) }, row, hasParts && branch);
  return { item, link, match, branch, toggle };
}

const rows = new Map(report.events.map((event) => [event, makeRow(event)]));

function setOpen(event, isOpen) {
  const { branch, toggle } = rows.get(event);
  branch.hidden = !isOpen;
  toggle.setAttribute("aria-expanded", isOpen);
}

let wasSearching = false;

function arrangeList() {
  const query = find("#search").value;
  const matches = search(query);
  const order = find("#sort").value;
  const score = (event) => Math.max(matches.get(event)?.score ?? -1, ...event.children.map(score));
  const key = matches && order === "rank" ? (event) => -score(event) : ORDERS[order];

  const arrange = (list, siblings) => {
    const shown = siblings.filter((event) => !matches || score(event) >= 0);
    fill(
      list,
      shown.sort((a, b) => key(a) - key(b)).map((event) => rows.get(event).item),
    );
    for (const event of shown) {
      const { match, branch } = rows.get(event);
      const terms = matches?.get(event)?.shown;
      fill(match, terms && ["Has ", joined(terms.map(isolated), ", ")]);
      const hasFinds = arrange(branch, event.children);
      // Where only the parent matches, its parts stay within reach behind the closed button.
      if (!hasFinds)
        fill(
          branch,
          event.children.map((child) => rows.get(child).item),
        );
      if (matches || wasSearching) setOpen(event, Boolean(matches) && hasFinds);
    }
    return shown.length > 0;
  };
  for (const { match } of rows.values()) match.replaceChildren();
  arrange(find("#list"), roots);
  wasSearching = Boolean(matches);
  find("#list").scrollTop = 0;
  const found = matches?.size ? `${counted(matches.size, "event")} with ` : "No event has ";
  fill(find("#found"), matches && [found, "“", isolated(query.trim()), "”."]);
}

/** Mark the open event's row, and bring it into the list's view without moving the page. */
function markInList(event) {
  find("#list [aria-current]")?.removeAttribute("aria-current");
  if (!event) return;
  for (const above of ancestors(event)) setOpen(above, true);
  const [{ link }, list] = [rows.get(event), find("#list")];
  link.setAttribute("aria-current", "true");
  const [row, box] = [link.closest(".row"), list].map((node) => node.getBoundingClientRect());
  const bottom = Math.min(box.bottom, innerHeight);
  if (row.top < box.top || row.top > bottom - 20) list.scrollTop += row.top - box.top - 80;
}

function startList() {
  if (!report.bins) {
    for (const order of ["burstiness", "date"]) find(`#sort [value=${order}]`).remove();
  }
  find("#search").addEventListener("input", arrangeList);
  find("#sort").addEventListener("change", arrangeList);
  arrangeList();
}
