// Draws each figure from the JSON beside it, in one common look, at whatever width it has.
(() => {
  const PAPER_WIDTH = 640;
  const style = getComputedStyle(document.body);
  const [ink, muted, rule] = ["--ink", "--muted", "--rule"].map((name) => style.getPropertyValue(name));
  const isTouch = matchMedia("(pointer: coarse)").matches;
  const axis = {
    automargin: true,
    gridcolor: rule,
    zerolinecolor: muted,
    exponentformat: "power",
    minexponent: 5,
    ticklabelstandoff: 4,
    title: { standoff: 10 },
  };
  const template = {
    layout: {
      font: { family: style.fontFamily, size: 12, color: muted },
      margin: { l: 8, r: 12, t: 28, b: 8 },
      xaxis: axis,
      yaxis: axis,
      showlegend: false,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", bordercolor: muted, align: "left", font: { family: style.fontFamily, color: ink } },
      dragmode: isTouch ? false : "zoom", // a finger must still scroll the page
    },
  };
  // The buttons are listed so that none that sends data away can come with a new Plotly.
  const config = {
    displaylogo: false,
    displayModeBar: isTouch ? false : "hover",
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    showTips: false,
  };

  // Periods that are not dates stand at their positions, and a few of those in view are named.
  function nameTicks(plot) {
    const [low, high] = plot.layout.xaxis.range;
    const inView = plot.layout.meta.ticks.filter(([position]) => low <= position && position <= high);
    const step = Math.ceil(inView.length / (plot.clientWidth / 120));
    const ticks = inView.filter((_, k) => k % step === 0);
    return Plotly.update(plot, {}, {
      "xaxis.tickvals": ticks.map(([position]) => position),
      "xaxis.ticktext": ticks.map(([, label]) => label),
    });
  }

  async function draw(plot, width) {
    if (plot.layout) return Plotly.relayout(plot, { width });
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    await Plotly.newPlot(plot, data, { ...layout, template, width, height: plot.clientHeight }, config);
    if (layout.meta) {
      plot.on("plotly_relayout", () => nameTicks(plot));
      await nameTicks(plot);
    }
  }

  // One figure per task, so that the page answers meanwhile. A folded one is drawn when it is opened.
  const observer = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      if (contentRect.width) setTimeout(draw, 0, target, contentRect.width);
    }
  });
  const plots = [...document.querySelectorAll(".plot")];
  plots.forEach((plot) => observer.observe(plot));

  // Printing lays the page out anew without telling the observer.
  const redraw = (widthOf) => plots.filter((plot) => plot.layout).forEach((plot) => draw(plot, widthOf(plot)));
  addEventListener("beforeprint", () => redraw(() => PAPER_WIDTH));
  addEventListener("afterprint", () => redraw((plot) => plot.clientWidth || PAPER_WIDTH));
})();
