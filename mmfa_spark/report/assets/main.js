// The address says what is open: #event-3 is an event, and anything else the whole archive.

let openEvent;

function followAddress() {
  if (location.hash === "#method") return;
  const [left, panel] = [openEvent, find("#event")];
  openEvent = events.get(Number(location.hash.match(/^#event-(\d+)$/)?.[1]));
  document.body.classList.toggle("has-event", Boolean(openEvent));
  find("#overview").hidden = Boolean(openEvent);
  panel.hidden = !openEvent;
  markInList(openEvent);
  if (openEvent) {
    showEvent(openEvent);
    if (panel.getBoundingClientRect().top < 0) panel.scrollIntoView();
    find("#event-title").focus({ preventScroll: true });
  } else if (left) {
    rows.get(left).link.focus();
  }
}

showHeader();
startList();
showOverview();
showMethod();
followAddress();
addEventListener("hashchange", followAddress);
addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape" && openEvent && !target.matches("input, select")) location.hash = "all";
});
