// Draws a figure's traces as SVG: lines, markers and bars.
const ofPoint = (setting, at) => (Array.isArray(setting) ? setting[at] : setting);

const SYMBOLS = {
  circle: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`,
  "triangle-up": (r) => `m0 ${-r}l${r} ${1.8 * r}h${-2 * r}z`,
  "triangle-down": (r) => `m0 ${r}l${r} ${-1.8 * r}h${-2 * r}z`,
  diamond: (r) => `m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`,
  "line-ns": (r) => `m0 ${-r}v${2 * r}`,
};

function drawLine(trace, x, y) {
  const step = (value, at) => (value === null ? "" : `${at && trace.x[at - 1] !== null ? "L" : "M"}${x.pixel(value)} ${y.pixel(trace.y[at])}`);
  const { color, width } = trace.line;
  return svg("path", { d: trace.x.map(step).join(""), fill: trace.fillcolor ?? "none", stroke: color, "stroke-width": width, "stroke-linejoin": "round" });
}

function drawMarkers({ marker, ...trace }, x, y) {
  return trace.x.map((value, at) => svg("path", {
    class: "mark",
    d: `M${x.pixel(value)} ${y.pixel(trace.y[at])}${SYMBOLS[ofPoint(marker.symbol, at) ?? "circle"](ofPoint(marker.size, at) / 2)}`,
    fill: ofPoint(marker.color, at),
    opacity: marker.opacity,
    stroke: marker.line?.color,
    "stroke-width": marker.line?.width,
  }));
}

function drawBars(trace, x, y) {
  const isLying = trace.orientation === "h", [across, places] = isLying ? [y, trace.y] : [x, trace.x];
  const gap = places.length > 1 ? places[1] - places[0] : 1, half = 0.36 * Math.abs(across.at(gap) - across.at(0));
  return trace.x.map((value, at) => {
    const [left, top, base] = [x.pixel(value), y.pixel(trace.y[at]), x.pixel(trace.base?.[at] ?? 0)];
    const d = isLying ? `M${base} ${top - half}H${left}v${2 * half}H${base}z` : `M${left - half} ${y.pixel(0)}V${top}h${2 * half}V${y.pixel(0)}z`;
    return svg("g", {}, svg("path", { d, fill: ofPoint(trace.marker.color, at) }), trace.text && svg("text", { x: left + 5, y: top + 4 }, trace.text[at]));
  });
}

// Each lying bar starts where the last one of its sign ended.
function stackBars(traces) {
  const ends = {};
  for (const trace of traces.filter(({ type }) => type === "bar")) {
    const sides = trace.x.map((value, at) => [trace.y[at], value < 0].join());
    trace.base = sides.map((side) => ends[side] ?? 0);
    trace.x = sides.map((side, at) => (ends[side] = trace.base[at] + trace.x[at]));
  }
}

function drawTrace(trace, x, y) {
  if (trace.type === "bar") return svg("g", {}, drawBars(trace, x, y));
  return svg("g", {}, trace.mode.includes("lines") && drawLine(trace, x, y), trace.mode.includes("markers") && drawMarkers(trace, x, y));
}

function legendOf(traces) {
  const named = traces.filter((trace) => trace.name && trace.showlegend !== false);
  return html("p", { class: "legend" }, named.map(({ name, marker, line }) => {
    const fill = marker?.color ?? line.color, style = `background: ${fill}; border-color: ${marker?.line?.color ?? fill}`;
    return html("span", {}, html("i", { style, class: marker ? null : "line" }), name);
  }));
}
