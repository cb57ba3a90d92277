// Names and badges over a chart. As elements they can be links, and text in any script stays text.

// The room that each kind of name keeps around it, in pixels.
const NAME_GAPS = { main: 0, tight: 0, airy: 10 };
const ruler = document.createElement("canvas").getContext("2d");

/** Sets things by pixel, so that none covers another. */
class Overlay {
  constructor(node, width, height) {
    Object.assign(this, { node, width, height, taken: [] });
    this.family = getComputedStyle(node).fontFamily;
    node.replaceChildren();
  }

  put(child, x, y) {
    Object.assign(child.style, { left: `${x}px`, top: `${y}px` });
    this.node.append(child);
  }

  /** Keep later names and badges off a point. */
  reserve(x, y, radius) {
    this.taken.push({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius });
  }

  /** Take the first free one of some centres for a box of this size, and give its corner. */
  claim(centres, width, height, gap) {
    for (const [centreX, centreY] of centres) {
      const [x, y] = [centreX - width / 2, centreY - height / 2];
      const room = Math.min(x, y, this.width - x - width, this.height - y - height);
      const meets = (box) =>
        x < box.x + box.width + gap &&
        box.x < x + width + gap &&
        y < box.y + box.height + gap &&
        box.y < y + height + gap;
      if (room >= 2 && !this.taken.some(meets)) {
        this.taken.push({ x, y, width, height });
        return [x, y];
      }
    }
    return null;
  }

  /** A name beside a point of some radius, on `side` if it can. Says whether there was room. */
  name(text, { x, y }, radius, kind, side = 1) {
    ruler.font = `${kind === "main" ? "600 12px" : "11px"} ${this.family}`;
    const width = ruler.measureText(text).width;
    const [across, up] = [side * (radius + 3 + width / 2), radius + 10];
    const centres = [
      [x + across, y],
      [x, y - up],
      [x, y + up],
      [x - across, y],
    ];
    const corner = this.claim(centres, width, 14, NAME_GAPS[kind]);
    if (corner) this.put(element("span", { class: `name ${kind}` }, isolated(text)), ...corner);
    return Boolean(corner);
  }

  /** Links to some events in a box near a point, above it if it can be, with a line to it. */
  callout(some, { x, y }, hasNames, more = 0) {
    const link = (event) =>
      element(
        "a",
        { href: linkTo(event), style: tinted(event), title: event.label },
        badge(event),
        hasNames && isolated(firstTag(event)),
      );
    const rest =
      more > 0 && element("span", { class: "more" }, hasNames ? `and ${more} more` : `+${more}`);
    const box = element(
      "div",
      { class: hasNames ? "callout named" : "callout" },
      some.map(link),
      rest,
    );
    this.put(box, 0, 0);
    const { offsetWidth: width, offsetHeight: height } = box;
    const ways = [
      [0, -1],
      [1, -1],
      [-1, -1],
      [1, 0],
      [-1, 0],
      [0, 1],
      [1, 1],
      [-1, 1],
    ];
    const centres = [12, 36, 62].flatMap((far) =>
      ways.map(([across, down]) => [x + across * (far + width / 2), y + down * (far + height / 2)]),
    );
    const corner = this.claim(centres, width, height, 2);
    if (!corner) return box.remove();
    this.put(box, ...corner);
    const toward = (from, start, size) =>
      Math.min(Math.max(from, start + 10), start + size - 10) - from;
    const [across, down] = [toward(x, corner[0], width), toward(y, corner[1], height)];
    const style = `width: ${Math.hypot(across, down)}px; rotate: ${Math.atan2(down, across)}rad`;
    const leader = element("span", { class: "leader", style });
    this.put(leader, x, y);
    this.node.prepend(leader);
  }
}
