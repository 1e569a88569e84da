// Draws each figure from the JSON beside it, at whatever width it has, and labels the point under the pointer.
const LETTER_WIDTH = 6.8;
const REACH = 24;

function drawFigure(plot, { data, layout }, width, height) {
  const hasBars = (orientation) => data.some((trace) => trace.type === "bar" && trace.orientation === orientation);
  const x = new Scale(layout.xaxis, data.flatMap((trace) => trace.x), hasBars("h"));
  const y = new Scale(layout.yaxis, data.flatMap((trace) => trace.y), hasBars(undefined));
  const [xTitle, yTitle] = [x, y].map(({ axis }) => axis.title?.text);
  const yTicks = y.ticks(height / 45);
  const longest = Math.max(0, ...yTicks.map(([, text]) => text.length));
  const labelWidth = Math.min(LETTER_WIDTH * longest + 10, 0.36 * width, 230), indent = yTitle ? 20 : 0;
  const [left, right, top] = [indent + labelWidth + 6, width - 8, 6];
  const bottom = height - (x.axis.visible === false ? 6 : xTitle ? 44 : 26);
  x.spread(left, right);
  y.spread(bottom, top);

  const rule = (axis, position, d) => {
    const isZero = position === 0 && !axis.type && axis.zeroline !== false;
    return (isZero || axis.showgrid !== false) && svg("path", { d, class: isZero ? "zero" : "grid" });
  };
  const xTicks = withRoom(x.ticks((right - left) / 60), x);
  const shade = ({ y0, y1, fillcolor }) => svg("path", { d: `M0 ${y.at(y0)}H${right}V${y.at(y1)}H0z`, fill: fillcolor });
  const title = plot.parentNode.querySelector("h3").textContent;
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", role: "img", "aria-label": title },
    (layout.shapes ?? []).map(shade),
    xTicks.map(([position]) => rule(x.axis, position, `M${x.at(position)} ${top}V${bottom}`)),
    yTicks.map(([position]) => rule(y.axis, position, `M${left} ${y.at(position)}H${right}`)),
    xTicks.map(([position, text]) => {
      const middle = Math.min(x.at(position), width - (LETTER_WIDTH * text.length) / 2);
      return svg("text", { x: middle, y: bottom + 17, class: "centred" }, text);
    }),
    xTitle && svg("text", { x: (left + right) / 2, y: height - 6, class: "centred" }, xTitle),
    yTitle && svg("text", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)`, class: "centred" }, yTitle),
    data.map((trace) => drawTrace(trace, x, y)));

  // These labels are HTML, so that a long name can wrap.
  const lines = yTicks.length && (bottom - top) / yTicks.length < 28 ? 1 : 2;
  const labels = yTicks.map(([position, text]) => html("span", {
    class: "tick", title: text,
    style: `top: ${y.at(position)}px; left: ${(100 * indent) / width}%; width: ${(100 * labelWidth) / width}%; -webkit-line-clamp: ${lines}`,
  }, text));
  const tip = html("div", { class: "tip", hidden: "" });
  plot.replaceChildren(picture, ...labels, tip);
  followPointer(picture, tip, data.flatMap((trace) => (trace.hovertext ?? []).map((text, at) => (
    { text, left: x.pixel(trace.x[at]), top: y.pixel(trace.y[at]), shock: trace.customdata?.[at] }
  ))));
}

// Every so many ticks, so that their texts do not overlap.
function withRoom(ticks, scale) {
  if (ticks.length < 2) return ticks;
  const needed = LETTER_WIDTH * Math.max(...ticks.map(([, text]) => text.length)) + 8;
  const every = Math.ceil(needed / (scale.at(ticks[1][0]) - scale.at(ticks[0][0])));
  return ticks.filter((_, at) => at % every === 0);
}

// A label's only markup is <br>, and <b> around a whole line.
function labelLines(text) {
  return text.split("<br>").map((line) => html(line.startsWith("<b>") ? "b" : "span", {}, plainText(line.replace(/<\/?b>/g, ""))));
}

function followPointer(picture, tip, points) {
  const nearest = (event) => {
    const box = picture.getBoundingClientRect();
    const distance = (point) => Math.hypot(box.left + point.left - event.clientX, box.top + point.top - event.clientY);
    const best = points.reduce((a, b) => (distance(b) < distance(a) ? b : a), points[0]);
    return best && distance(best) <= REACH ? best : null;
  };
  const label = (event) => {
    const point = nearest(event);
    tip.hidden = !point;
    picture.style.cursor = point?.shock === undefined ? "" : "pointer";
    if (!point) return;
    tip.replaceChildren(...labelLines(point.text));
    tip.style.left = `${Math.max(0, Math.min(point.left - tip.offsetWidth / 2, picture.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${point.top - tip.offsetHeight - 12}px`;
  };
  picture.addEventListener("pointermove", label);
  picture.addEventListener("pointerdown", label);
  picture.addEventListener("mouseleave", () => { tip.hidden = true; });
  picture.addEventListener("click", (event) => {
    const shock = nearest(event)?.shock;
    if (shock !== undefined) showShock(shock);
  });
}

for (const plot of document.querySelectorAll(".plot")) {
  const figure = JSON.parse(plot.nextElementSibling.textContent);
  if (figure.layout.barmode === "relative") stackBars(figure.data);
  if (figure.layout.showlegend) plot.before(legendOf(figure.data));
  // A folded figure has no width, and is drawn when it is opened.
  new ResizeObserver(([{ contentRect: { width, height } }]) => width && drawFigure(plot, figure, width, height)).observe(plot);
}
