// Maps, on plain axes of longitude and latitude: Plotly's own would fetch their outlines.

const LAYER_STYLES = {
  // The land's edge has its own colour, to hide the seam where it is cut at the antimeridian.
  land: { fillcolor: "#fbfaf6", fillrule: "evenodd", line: { color: "#fbfaf6", width: 0.5 } },
  rivers: { line: { color: "#cfdfe9", width: 1.2 } },
  states: { line: { color: "#e2ded3", width: 0.8 } },
  countries: { line: { color: "#cbc6b9", width: 0.8 } },
};
const KM_PER_DEGREE = 111.2;

const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
const accountsIn = (spots) => total(spots.map(({ accounts }) => accounts));

function outlineShapes(backdrop) {
  const {
    origin: [west, south],
    step,
    layers,
  } = backdrop;
  const path = (moves) => {
    const points = [];
    for (let at = 0, x = 0, y = 0; at < moves.length; at += 2) {
      x += moves[at];
      y += moves[at + 1];
      points.push(`${(west + x * step).toFixed(4)},${(south + y * step).toFixed(4)}`);
    }
    return `M${points.join("L")}`;
  };
  backdrop.shapes ??= Object.entries(LAYER_STYLES)
    .filter(([layer]) => layers[layer]?.length)
    .map(([layer, style]) => ({
      type: "path",
      layer: "below",
      path: layers[layer].map(path).join(""),
      ...style,
    }));
  return backdrop.shapes;
}

/** One view of the world at one size in pixels. */
class MapView {
  constructor({ box, backdrop }, width, height) {
    [this.west, this.south, this.east, this.north] = box;
    Object.assign(this, { width, height, backdrop: report.backdrops[backdrop] });
    this.perDegree = width / (this.east - this.west);
  }

  locate(lat, lon) {
    // The view may run past ±180°, so take the turn of the longitude that is nearest to it.
    lon += 360 * Math.round(((this.west + this.east) / 2 - lon) / 360);
    const x = (lon - this.west) * this.perDegree;
    const y = ((this.north - lat) / (this.north - this.south)) * this.height;
    // A point on the very edge, as the antimeridian is on a world map, is inside despite rounding.
    const isInside = Math.min(x, y, this.width - x, this.height - y) > -0.5;
    return { lat, lon, x, y, isInside };
  }

  /** Cells as circles, those within a few pixels as one. Cells too wide for that are `areas`. */
  gather(cells) {
    const [circles, areas] = [[], []];
    const reach = Math.max(this.width / 90, 5);
    for (const [lat, lon, degrees, accounts] of cells.toSorted((a, b) => b[3] - a[3])) {
      const spot = { ...this.locate(lat, lon), degrees, accounts };
      const share = degrees / (this.east - this.west);
      if (!spot.isInside || share > 0.8) continue;
      if (share > 0.09) {
        areas.push(spot);
        continue;
      }
      const near = circles.find((circle) => distance(circle, spot) < reach);
      if (near) near.accounts += accounts;
      else circles.push(spot);
    }
    // Squares within squares, or over a map full of circles, would hide more than they tell.
    const finest = areas.filter(({ degrees }) => areas.every((area) => area.degrees >= degrees));
    return { circles, areas: accountsIn(finest) > accountsIn(circles) / 3 ? finest : [] };
  }

  /** Sets each circle's radius, so that its area follows its accounts. */
  circleTrace(circles, widest) {
    circles.sort((a, b) => b.accounts - a.accounts);
    const most = Math.max(circles[0]?.accounts ?? 0, 20);
    for (const circle of circles)
      circle.radius = Math.max(widest * Math.sqrt(circle.accounts / most), 2);
    return {
      mode: "markers",
      x: circles.map(({ lon }) => lon),
      y: circles.map(({ lat }) => lat),
      text: circles.map(({ text }) => text ?? ""),
      hoverinfo: "text",
      marker: {
        size: circles.map(({ radius }) => 2 * radius),
        color: circles.map(({ colour }) => colour),
        opacity: 0.55,
        line: { color: "#fff", width: 0.7 },
      },
    };
  }

  layout(shapes = []) {
    return {
      margin: NO_MARGIN,
      xaxis: hiddenAxis([this.west, this.east]),
      yaxis: hiddenAxis([this.south, this.north]),
      shapes: [...outlineShapes(this.backdrop), ...shapes],
    };
  }

  drawScale(overlay) {
    // Over a wider view than this, no one scale holds.
    if (this.east - this.west > 40) return;
    const squeeze = Math.cos(((this.north + this.south) / 2) * (Math.PI / 180));
    const perKm = this.perDegree / (KM_PER_DEGREE * squeeze);
    const km = [500, 200, 100, 50, 20, 10, 5, 2, 1].find((n) => n * perKm < this.width / 5);
    if (!km) return;
    overlay.node.append(
      element("span", { class: "scale", style: `width: ${km * perKm}px` }, `${km} km`),
    );
    overlay.taken.push({ x: 10, y: this.height - 26, width: km * perKm, height: 20 });
  }

  /** Name the event's own `places`, then the largest other towns that have room. */
  drawTowns(overlay, places, circles) {
    const locate = (name, lat, lon) => ({ name, ...this.locate(lat, lon) });
    const own = places.map(({ name, lat, lon }) => locate(name, lat, lon));
    const named = new Set();
    const draw = (town, kind, side) => {
      const { name, x, y, isInside } = town;
      if (!isInside || named.has(name) || named.size > this.width / 40) return;
      const under = circles.find((circle) => distance(circle, town) < circle.radius / 2 + 2);
      if (!overlay.name(name, town, under?.radius ?? 2, kind, side)) return;
      overlay.put(element("span", { class: "town" }), x, y);
      named.add(name);
    };
    for (const { x, y } of own) overlay.reserve(x, y, 2);
    for (const town of own) {
      // Away from a close neighbour, or the two names would read as each other's.
      const hasNeighbour = own.some((other) => other.x > town.x && distance(other, town) < 50);
      draw(town, "main", hasNeighbour ? -1 : 1);
    }
    for (const { x, y, radius } of circles) if (radius > 6) overlay.reserve(x, y, radius / 2);
    for (const town of this.backdrop.towns) draw(locate(...town), "airy", 1);
  }
}
