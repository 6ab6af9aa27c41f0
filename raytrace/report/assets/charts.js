// The coverage curve and the delay profile. Both are drawn in a box of 320 by 150.

const CHART = { left: 34, right: 310, top: 10 };

const line = (x1, y1, x2, y2, stroke, more = {}) => shape("line", { x1, y1, x2, y2, stroke, ...more });
const label = (x, y, text, anchor = "middle") => shape("text", { x, y, "text-anchor": anchor }, text);
const linear = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

function gridLines(values, y, text) {
  return values.flatMap((value) => [
    line(CHART.left, y(value), CHART.right, y(value), "#e8ebf0"),
    label(CHART.left - 5, y(value) + 3, text(value), "end"),
  ]);
}

/** The share of the floor that meets each level, over the colour scale, with the threshold as a handle. */
function drawCurve(sorted) {
  const { left, right, top } = CHART;
  const [[low, high], bottom] = [state.scale, 100];
  const [x, y] = [linear(low, high, left, right), linear(0, 1, bottom, top)];
  const levels = Array.from({ length: 139 }, (_, step) => low + ((high - low) * step) / 138);
  const points = levels.map((level) => `${x(level).toFixed(1)},${y(shareMeeting(sorted, level)).toFixed(1)}`).join(" ");
  const colours = state.quantity === "server" ? [UNHEARD, UNHEARD] : ramp().filter((_, step) => step % 15 === 0);
  const stops = colours.map((colour, i) =>
    shape("stop", { offset: i / (colours.length - 1), "stop-color": css(colour) }),
  );
  const at = clamp(x(threshold()), left, right);
  const { name, unit } = QUANTITIES[quantity().field];
  byId("curve").replaceChildren(
    shape("linearGradient", { id: "ramp" }, ...stops),
    ...gridLines([0, 0.5, 1], y, (share) => `${100 * share}%`),
    shape("polygon", { points: `${left},${bottom} ${points} ${right},${bottom}`, fill: ACCENT, opacity: 0.08 }),
    shape("polyline", { points, fill: "none", stroke: ACCENT, "stroke-width": 1.8, "stroke-linejoin": "round" }),
    shape("rect", { x: left, y: bottom + 5, width: right - left, height: 12, rx: 2, fill: "url(#ramp)" }),
    ...ticks(low, high, 8).map((level) => label(x(level), bottom + 32, short(level))),
    label((left + right) / 2, bottom + 46, `${name} (${unit}) · drag to set the threshold`),
    line(at, top, at, bottom + 2, INK, { "stroke-dasharray": "3 2" }),
    shape("circle", { cx: at, cy: y(shareMeeting(sorted, threshold())), r: 3.2, fill: ACCENT, stroke: "white" }),
    shape("rect", {
      id: "handle",
      x: at - 4,
      y: bottom + 1,
      width: 8,
      height: 20,
      rx: 3,
      fill: "white",
      stroke: INK,
      "stroke-width": 1.5,
    }),
  );
}

function levelUnder(event) {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(byId("curve").getScreenCTM().inverse());
  const [low, high] = state.scale;
  const step = Math.min(1, roundStep((high - low) / 100));
  const level = linear(CHART.left, CHART.right, low, high)(clamp(point.x, CHART.left, CHART.right));
  return Number((step * Math.round(level / step)).toPrecision(10));
}

/** Each path's power against its delay. `point(rank)` is called as the pointer meets a path that has a ray. */
function drawProfile(link, point) {
  const { left, right, top } = CHART;
  const [{ taps }, bottom] = [link, 120];
  const power = (tap) => link.power_dbm + tap[1];
  const [strongest, weakest] = [power(taps[0]), power(taps.at(-1))];
  const least = Math.min(Math.max(weakest - 3, strongest - 40), strongest - 20);
  const latest = 1.06 * Math.max(...taps.map(([delay]) => delay)) + 1;
  const [x, y] = [linear(0, latest, left, right), linear(least, strongest + 3, bottom, top + 6)];
  const stem = (tap, rank) => {
    const [u, v, colour] = [x(tap[0]), y(power(tap)), PATH_KINDS[pathKind(tap[2])]];
    const dot = shape("circle", {
      cx: u,
      cy: v,
      r: rank < link.rays.length ? 2.4 : 1.2,
      fill: colour,
      stroke: "transparent",
      "stroke-width": 5,
    });
    const group = shape(
      "g",
      { class: "tap" },
      line(u, bottom, u, v, colour, { "stroke-width": 0.7, opacity: 0.55 }),
      dot,
    );
    if (rank < link.rays.length)
      Object.assign(group, { onpointerenter: () => point(rank), onpointerleave: () => point(null) });
    return group;
  };
  const kinds = Object.keys(PATH_KINDS)
    .filter((kind) => taps.some((tap) => pathKind(tap[2]) === kind))
    .reverse();
  const key = (kind, i) => [
    shape("circle", { cx: right - 48 - 60 * i, cy: 6, r: 2.5, fill: PATH_KINDS[kind] }),
    label(right - 42 - 60 * i, 9, kind, "start"),
  ];
  byId("profile").replaceChildren(
    ...gridLines(ticks(least, strongest + 3, 5), y, short),
    label(left - 5, 9, "dBm", "end"),
    ...kinds.flatMap(key),
    line(left, bottom, right, bottom, FAINT),
    ...ticks(0, latest, 7).map((delay) => label(x(delay), bottom + 13, short(delay))),
    label((left + right) / 2, bottom + 27, "Delay (ns)"),
    ...taps.map(stem).reverse(),
  );
}
