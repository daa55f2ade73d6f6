// Tabs, pickers and charts. Plotly is not even parsed until a chart is to be shown.
(() => {
  const SWIPE = 24; // pixels; a touch that moves less is a tap
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["toImage"]],
    doubleClick: false,
    showTips: false,
  };
  const views = new Map(); // the width and dates at which each chart was drawn
  const zooms = new Map(); // the dates on show, by chart or by group of charts
  let stored;

  function load() {
    const script = document.createElement("script");
    script.textContent = document.getElementById("plotly").textContent;
    document.head.append(script);
    return JSON.parse(document.getElementById("chart-data").textContent);
  }

  const dates = [];
  function unpack(_, value) {
    if (value?.array === undefined) return value;
    if (value.dates && dates[value.array]) return dates[value.array];
    const text = atob(stored.arrays[value.array]);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    const numbers = Array.from(new Float32Array(bytes.buffer));
    if (!value.dates) return numbers;
    return (dates[value.array] = numbers.map((day) => new Date(day * 864e5).toISOString().slice(0, 10)));
  }

  // The lowest and highest value on an axis between two dates. Stacked areas count by their sum.
  function extent(traces, first, last) {
    const stacks = {};
    let low = Infinity, high = -Infinity;
    for (const trace of traces) {
      const sums = trace.stackgroup ? (stacks[trace.stackgroup] ??= []) : [];
      trace.y.forEach((value, at) => {
        sums[at] = (sums[at] ?? 0) + value;
        // A line enters the window from the point before it, and leaves toward the one after.
        if (trace.x[at + 1] < first || trace.x[at - 1] > last || !Number.isFinite(sums[at])) return;
        low = Math.min(low, sums[at]);
        high = Math.max(high, sums[at]);
      });
      if (trace.stackgroup || trace.fill) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
    }
    return [low, high];
  }

  // Fit each vertical axis that has no range of its own to the dates on show.
  function fitToDates(data, layout, [first, last]) {
    layout.xaxis.range = [first, last];
    for (const [name, axis] of Object.entries(layout)) {
      if (!name.startsWith("yaxis") || axis.range) continue;
      const traces = data.filter((trace) => (trace.yaxis ?? "y") === name.replace("axis", "") && trace.visible !== "legendonly");
      let [low, high] = extent(traces, first.slice(0, 10), last.slice(0, 10));
      if (axis.type === "log") [low, high] = [Math.log10(low), Math.log10(high)];
      const margin = (high - low) * 0.05;
      if (!(margin > 0 && margin < Infinity)) continue;
      axis.range = [low - margin, high + margin];
      if (axis.dtick === "D2") delete axis.dtick;
    }
  }

  const groupOf = (chart) => chart.closest("[data-same-dates]") ?? chart;
  const viewOf = (chart) => `${chart.offsetWidth} ${zooms.get(groupOf(chart))}`;
  const waiting = () => all(".chart").filter((chart) => chart.offsetWidth && viewOf(chart) !== views.get(chart));

  // Without `range`, show all dates.
  function zoom(chart, range) {
    zooms.set(groupOf(chart), range);
    views.delete(chart);
    drawShown();
  }

  function zoomBetween(chart, touches) {
    const plot = chart.querySelector(".nsewdrag").getBoundingClientRect();
    const [first, last] = chart.layout.xaxis.range.map((date) => Date.parse(String(date).slice(0, 10)));
    const range = touches.map((point) => {
      const share = Math.min(Math.max((point.clientX - plot.left) / plot.width, 0), 1);
      return new Date(first + share * (last - first)).toISOString().slice(0, 10);
    });
    if (range[0] !== range[1]) zoom(chart, range.sort());
  }

  // Plotly would stop the page from scrolling, and take a tap for a double click. So touches on
  // a plot are ours: a tap shows that point's values, and a sideways swipe zooms.
  function handleTouches(chart) {
    let start;
    chart.addEventListener("touchstart", (event) => {
      start = event.target.closest(".draglayer") && event.touches.length === 1 && event.touches[0];
      if (start) event.stopPropagation();
    }, { capture: true, passive: true });
    chart.addEventListener("touchend", (event) => {
      if (!start) return;
      const end = event.changedTouches[0];
      const [across, down] = [Math.abs(end.clientX - start.clientX), Math.abs(end.clientY - start.clientY)];
      if (Math.max(across, down) < SWIPE) {
        if (event.cancelable) event.preventDefault(); // or the browser would add a mouse's events
        event.target.dispatchEvent(new MouseEvent("mousemove", { clientX: end.clientX, clientY: end.clientY, bubbles: true }));
      } else if (across > 2 * down && chart.layout.xaxis.type === "date") {
        zoomBetween(chart, [start, end]);
      }
    }, true);
  }

  async function draw(chart) {
    stored ??= load();
    const template = { layout: structuredClone(stored.theme) };
    const { data, layout = {} } = JSON.parse(JSON.stringify(stored.figures[chart.dataset.figure]), unpack);
    if (chart.offsetWidth < 420) {
      Object.assign(template.layout.legend, { font: { size: 10 }, entrywidthmode: "fraction", entrywidth: 0.45 });
      template.layout.xaxis.tickangle = 0;
    }
    const overTime = layout.xaxis?.type === "date";
    for (const name of Object.keys(layout)) if (name.startsWith("yaxis")) layout[name].fixedrange = overTime;
    if (touch) layout.dragmode = false;
    if (!chart.data) handleTouches(chart);
    chart.data?.forEach((trace, at) => (data[at].visible = trace.visible)); // as chosen in the legend
    const range = zooms.get(groupOf(chart));
    if (range) fitToDates(data, layout, range);
    views.set(chart, viewOf(chart));
    chart.querySelector(".unzoom")?.remove();
    await Plotly.newPlot(chart, data, { ...layout, template }, config);
    if (range) chart.append(Object.assign(document.createElement("button"), { className: "unzoom", textContent: "Show all dates", onclick: () => zoom(chart) }));
    chart.on("plotly_doubleclick", () => zoom(chart));
    chart.on("plotly_relayout", (changes) => {
      if (overTime && Object.keys(changes).some((key) => key.startsWith("xaxis.range"))) zoom(chart, chart.layout.xaxis.range.map(String));
    });
  }

  // One at a time, nearest to the screen first, so that the page never freezes.
  let drawing = false;
  async function drawShown() {
    if (drawing || document.readyState === "loading") return;
    drawing = true;
    delete document.body.dataset.charts;
    const distance = (element) => Math.abs(element.getBoundingClientRect().top);
    try {
      while (waiting().length) {
        await new Promise((resume) => setTimeout(resume));
        const [nearest] = waiting().sort((a, b) => distance(a) - distance(b));
        if (nearest) await draw(nearest);
      }
      document.body.dataset.charts = "drawn";
    } finally {
      drawing = false;
    }
  }

  function showTab() {
    const tabs = all(".tab");
    const open = tabs.find((tab) => `#${tab.id}` === location.hash) ?? tabs[0];
    if (!open) return;
    if (!open.classList.contains("on")) scrollTo(0, 0);
    for (const tab of tabs) tab.classList.toggle("on", tab === open);
    for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${open.id}` ? "page" : null;
  }

  // A section that does not offer the chosen strategy shows its first.
  function showStrategy(section) {
    const buttons = all("[data-pick]", section);
    const pressed = buttons.find((button) => button.dataset.pick === address.get("strategy")) ?? buttons[0];
    for (const button of buttons) button.ariaPressed = button === pressed;
    for (const pane of all("[data-pane]", section)) pane.classList.toggle("on", pane.dataset.pane === pressed.dataset.pick);
  }

  const growths = all("input[name=growth]");
  for (const radio of growths) radio.onchange = () => address.set("growth", radio.value);
  for (const button of all("[data-pick]")) button.onclick = () => address.set("strategy", button.dataset.pick);
  address.watch(() => {
    showTab();
    all("section").forEach(showStrategy);
    for (const radio of growths) radio.checked = radio.defaultChecked || radio.value === address.get("growth");
    drawShown();
  });
  addEventListener("DOMContentLoaded", drawShown);
  addEventListener("resize", drawShown);
  addEventListener("toggle", drawShown, true);

  let folded = [];
  addEventListener("beforeprint", () => {
    document.body.classList.add("printing");
    folded = all("details:not([open])");
    for (const details of folded) details.open = true;
    waiting().forEach(draw);
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    for (const details of folded) details.open = false;
    drawShown();
  });
})();
