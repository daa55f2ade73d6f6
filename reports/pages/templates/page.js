// Draws the charts one at a time, nearest to the screen first, so that the page never freezes.
(async () => {
  const { theme, shared, figures } = JSON.parse(document.getElementById("chart-data").textContent);
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    responsive: true,
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["resetScale2d", "toImage"]],
  };
  if (innerWidth < 600) {
    Object.assign(theme.legend, { font: { size: 10 }, entrywidthmode: "fraction", entrywidth: 0.45 });
    theme.xaxis.tickangle = 0;
  }
  const distance = (element) => Math.abs(element.getBoundingClientRect().top);
  const waiting = [...document.querySelectorAll(".chart")];

  while (waiting.length) {
    const element = waiting.sort((a, b) => distance(a) - distance(b)).shift();
    const { data, layout } = figures[element.dataset.figure];
    for (const trace of data) {
      if (typeof trace.x === "number") trace.x = shared[trace.x];
    }
    layout.template = { layout: theme };
    if (touch) layout.dragmode = false; // a swipe scrolls the page
    await Plotly.newPlot(element, data, layout, config);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.charts = "drawn";
})();
