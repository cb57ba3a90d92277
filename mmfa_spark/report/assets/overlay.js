// Names and titles over a chart. As elements they can be links, and text in any script stays text.

// The room that each kind of name keeps around it, in pixels.
const NAME_GAPS = { place: 0, main: 0, tight: 0, airy: 12 };
const NAME_FONTS = { place: "700 14px", main: "600 12px", tight: "11px", airy: "11px" };
// Above, then to the sides, then below.
const CALLOUT_WAYS = [0, 1, -1, 2, -2, 3, -3, 4].map((eighth) =>
  [Math.sin, (angle) => -Math.cos(angle)].map((part) => Math.round(part((eighth * Math.PI) / 4))),
);
const CALLOUT_GAPS = [4, 16, 32, 52];
const CALLOUT_PIXELS = 170;
// A callout goes this much further from its own mark rather than hide another.
const HIDING_PIXELS = 30;
const ruler = document.createElement("canvas").getContext("2d");

/** The least width, up to `widest`, in which a text takes one line or else two. */
function widthInLines(text, widest) {
  const measure = (part) => Math.ceil(ruler.measureText(part).width) + 1;
  if (measure(text) <= widest) return measure(text);
  const halves = [...text.matchAll(/ /g)].map(({ index }) =>
    Math.max(measure(text.slice(0, index)), measure(text.slice(index + 1))),
  );
  return Math.min(smallest(halves), widest);
}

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

  /** Keep later names and titles off a point. */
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

  /** A name beside a point of some radius, or on it if that is 0. Says whether there was room. */
  name(text, { x, y }, radius, kind) {
    ruler.font = `${NAME_FONTS[kind]} ${this.family}`;
    const width = ruler.measureText(text).width;
    const [across, up] = [radius && radius + 3 + width / 2, radius + 10];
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

  /**
   * A link to an event near its mark, with a line to it. `more` events share the mark. Of the
   * `marks` around it, it hides as few as it can.
   */
  callout(event, { x, y, radius }, more, marks) {
    ruler.font = `600 11px ${this.family}`;
    const room = widthInLines(event.title, Math.min(CALLOUT_PIXELS, this.width / 3));
    const style = `${tinted(event)}; width: ${room}px`;
    const link = linkTo(event, { title: event.title, style });
    const rest = more > 0 && element("span", { class: "more" }, `+${number(more)}`);
    const box = element("div", { class: "callout" }, link, rest);
    this.put(box, 0, 0);
    const { offsetWidth: width, offsetHeight: height } = box;
    const hidden = (left, top) =>
      marks.filter(
        (mark) =>
          Math.abs(mark.x - left) < width / 2 + mark.radius &&
          Math.abs(mark.y - top) < height / 2 + mark.radius,
      ).length;
    const centres = CALLOUT_GAPS.flatMap((gap) =>
      CALLOUT_WAYS.map(([across, down]) => {
        const aside = x + across * (radius + gap + width / 2);
        const left = clamped(aside, width / 2 + 3, this.width - width / 2 - 3);
        const below = y + down * (radius + gap + height / 2);
        const top = clamped(below, height / 2 + 3, this.height - height / 2 - 3);
        return [left, top, gap + HIDING_PIXELS * hidden(left, top)];
      }),
    ).sort((a, b) => a[2] - b[2]);
    const corner = this.claim(centres, width, height, 2);
    if (!corner) return box.remove();
    this.put(box, ...corner);
    const toward = (from, start, size) => clamped(from, start + 10, start + size - 10) - from;
    const [across, down] = [toward(x, corner[0], width), toward(y, corner[1], height)];
    const slant = `width: ${Math.hypot(across, down)}px; rotate: ${Math.atan2(down, across)}rad`;
    const leader = element("span", { class: "leader", style: slant });
    this.put(leader, x, y);
    this.node.prepend(leader);
  }
}
