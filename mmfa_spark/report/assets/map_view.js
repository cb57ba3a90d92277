// One view of the world. A box is { west, south, east, north } in degrees of longitude and their
// like of `northing`; across the antimeridian its `west` or `east` lies beyond ±180.

const KM_PER_DEGREE = 111.2;
// The outlines are good to about a kilometre, which would show in anything smaller.
const LEAST_BOX = 0.3;

/** The turn of a longitude that is nearest to a box, and how far north a latitude is drawn. */
function projected({ west, east }, lat, lon) {
  return [lon + 360 * Math.round(((west + east) / 2 - lon) / 360), northing(lat)];
}

function boxHolds(box, lat, lon) {
  const [x, y] = projected(box, lat, lon);
  return box.west <= x && x <= box.east && box.south <= y && y <= box.north;
}

function grown({ west, south, east, north }, factor, least = LEAST_BOX) {
  const about = (low, high) => {
    const half = Math.max(factor * (high - low), least) / 2;
    return [(low + high) / 2 - half, (low + high) / 2 + half];
  };
  [[west, east], [south, north]] = [about(west, east), about(south, north)];
  return { west, south, east, north };
}

/** A box with some margin around squares of [lat, lon, width in degrees]. */
function boxAround(squares) {
  const lons = squares.map(([, lon]) => lon).sort((a, b) => a - b);
  const gaps = lons.map((lon, at) => lon - (at ? lons[at - 1] : lons.at(-1) - 360));
  // The map is cut at the widest gap; but a wide one at the antimeridian, as atlases have it.
  const cut = largest(gaps) > 190 ? lons[gaps.indexOf(largest(gaps))] : -180;
  const edges = (side) => [
    squares.map(([, lon, width]) => (lon < cut ? lon + 360 : lon) + (side * width) / 2),
    squares.map(([lat, , width]) => northing(lat + (side * width) / 2)),
  ];
  const [[west, south], [east, north]] = [edges(-1).map(smallest), edges(1).map(largest)];
  return grown({ west, south, east, north }, east - west > 60 ? 1.15 : 1.3, 2 * LEAST_BOX);
}

function kmBetween([lat, lon], [otherLat, otherLon]) {
  const [a, b] = [lat * RADIANS, otherLat * RADIANS];
  const cosine =
    Math.sin(a) * Math.sin(b) + Math.cos(a) * Math.cos(b) * Math.cos((lon - otherLon) * RADIANS);
  return (Math.acos(clamped(cosine, -1, 1)) / RADIANS) * KM_PER_DEGREE;
}

/** The smallest view of a chart's shape that holds a box, with its backdrop painted. */
class MapView {
  constructor(box, { width, height, overlay, host }) {
    const perDegree = Math.min(width / (box.east - box.west), height / (box.north - box.south));
    const [across, up] = [width / perDegree / 2, height / perDegree / 2];
    let [x, y] = [(box.west + box.east) / 2, (box.south + box.north) / 2];
    // Nothing is shown twice, nor beyond the poles, unless the box asks for it.
    const within = (middle, half) => (half < 180 ? clamped(middle, half - 180, 180 - half) : 0);
    if (across > 90 && box.west >= -180 && box.east <= 180) x = within(x, across);
    y = within(y, up);
    Object.assign(this, { width, height, overlay, perDegree });
    Object.assign(this, { west: x - across, east: x + across, south: y - up, north: y + up });
    paintOutlines(find("canvas", host), this);
    this.drawScale(y);
  }

  pixel(x, y) {
    return { x: (x - this.west) * this.perDegree, y: (this.north - y) * this.perDegree };
  }

  locate(lat, lon) {
    const { x, y } = this.pixel(...projected(this, lat, lon));
    // A point on the very edge, as the antimeridian is on a world map, is inside despite rounding.
    return { x, y, isInside: Math.min(x, y, this.width - x, this.height - y) > -0.5 };
  }

  /** The box under some pixels. */
  boxAt({ left, top, right, bottom }) {
    const [west, east] = [left, right].map((x) => this.west + x / this.perDegree);
    const [north, south] = [top, bottom].map((y) => this.north - y / this.perDegree);
    return grown({ west, south, east, north }, 1);
  }

  drawScale(middle) {
    // Over a wider view than this, no one scale holds.
    if (this.east - this.west > 40) return;
    const perKm = (this.perDegree * Math.cosh(middle * RADIANS)) / KM_PER_DEGREE;
    const km = [500, 200, 100, 50, 20, 10, 5, 2, 1].find((n) => n * perKm < this.width / 5);
    if (!km) return;
    const style = `width: ${km * perKm}px`;
    this.overlay.node.append(element("span", { class: "scale", style }, `${km} km`));
    this.overlay.taken.push({ x: 10, y: this.height - 26, width: km * perKm, height: 20 });
  }

  /** Name some towns of [name, lat, lon], then the largest others that have room. */
  drawTowns(own, circles, named = new Set()) {
    const { overlay } = this;
    const draw = ([name, lat, lon], kind) => {
      const town = this.locate(lat, lon);
      if (!town.isInside || named.has(name) || named.size > this.width / 45) return;
      const under = circles.find((circle) => distance(circle, town) < circle.radius / 2 + 2);
      if (!overlay.name(name, town, under?.radius ?? 2, kind)) return;
      overlay.put(element("span", { class: "town" }), town.x, town.y);
      named.add(name);
    };
    for (const town of own) draw(town, "main");
    for (const { x, y, radius } of circles) if (radius > 5) overlay.reserve(x, y, radius / 2);
    // On a map of the world the countries say enough.
    if (this.east - this.west < 150) for (const town of report.towns) draw(town, "airy");
  }
}
