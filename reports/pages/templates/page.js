// Tabs, pickers and charts. Plotly is not even parsed until a chart is to be shown.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["toImage"]],
    doubleClick: false,
    showTips: false,
  };
  const widths = new Map(); // at which each chart was drawn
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

  // After a zoom, fit each vertical axis to the dates on show, and offer the way back.
  function fitToDates(element, axes) {
    const [first, last] = element.layout.xaxis.range.map((end) => String(end).slice(0, 10));
    const changes = {};
    for (const axis of axes) {
      const id = axis.replace("axis", "");
      const traces = element.data.filter((trace) => (trace.yaxis ?? "y") === id && trace.visible !== "legendonly");
      let [low, high] = extent(traces, first, last);
      if (element.layout[axis].type === "log") [low, high] = [Math.log10(low), Math.log10(high)];
      const margin = (high - low) * 0.05;
      if (!(margin > 0 && margin < Infinity)) continue;
      changes[`${axis}.range`] = [low - margin, high + margin];
      if (element.layout[axis].dtick === "D2") changes[`${axis}.dtick`] = null;
    }
    if (!element.querySelector(".unzoom")) {
      const button = Object.assign(document.createElement("button"), { className: "unzoom", textContent: "Show all dates" });
      button.onclick = () => draw(element);
      element.append(button);
    }
    Plotly.Fx.unhover(element);
    return Plotly.relayout(element, changes);
  }

  // Plotly's own touch handling would stop the page from scrolling, so a sideways swipe is ours.
  function zoomOnSwipe(element) {
    let start;
    element.addEventListener("touchstart", (event) => (start = event.touches.length === 1 && event.touches[0]), { capture: true, passive: true });
    element.addEventListener("touchend", (event) => {
      const end = event.changedTouches[0];
      if (!start || element.layout.xaxis.type !== "date") return;
      if (Math.abs(end.clientX - start.clientX) < Math.max(24, 2 * Math.abs(end.clientY - start.clientY))) return;
      const plot = element.querySelector(".nsewdrag").getBoundingClientRect();
      const [first, last] = element.layout.xaxis.range.map((date) => Date.parse(String(date).slice(0, 10)));
      const dates = [start, end].map((point) => {
        const share = Math.min(Math.max((point.clientX - plot.left) / plot.width, 0), 1);
        return new Date(first + share * (last - first)).toISOString().slice(0, 10);
      });
      if (dates[0] !== dates[1]) Plotly.relayout(element, { "xaxis.range": dates.sort() });
    }, true);
  }

  async function draw(element) {
    stored ??= load();
    const template = { layout: structuredClone(stored.theme) };
    const { data, layout = {} } = JSON.parse(JSON.stringify(stored.figures[element.dataset.figure]), unpack);
    if (element.offsetWidth < 420) {
      Object.assign(template.layout.legend, { font: { size: 10 }, entrywidthmode: "fraction", entrywidth: 0.45 });
      template.layout.xaxis.tickangle = 0;
    }
    const overTime = layout.xaxis?.type === "date";
    const vertical = Object.keys(layout).filter((key) => key.startsWith("yaxis"));
    const free = vertical.filter((axis) => !layout[axis].range);
    for (const axis of vertical) layout[axis].fixedrange = overTime;
    if (touch) layout.dragmode = false;
    if (!widths.has(element)) zoomOnSwipe(element);
    widths.set(element, element.offsetWidth);
    element.querySelector(".unzoom")?.remove();
    await Plotly.newPlot(element, data, { ...layout, template }, config);
    element.on("plotly_doubleclick", () => draw(element));
    element.on("plotly_relayout", (changes) => {
      if (overTime && Object.keys(changes).some((key) => key.startsWith("xaxis.range"))) fitToDates(element, free);
    });
  }

  const waiting = () => all(".chart").filter((chart) => chart.offsetWidth && chart.offsetWidth !== widths.get(chart));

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

  function openTab() {
    const tabs = all(".tab");
    if (!tabs.length) return;
    const open = tabs.find((tab) => `#${tab.id}` === location.hash) ?? tabs[0];
    for (const tab of tabs) tab.classList.toggle("on", tab === open);
    for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${open.id}` ? "page" : null;
    scrollTo(0, 0);
    drawShown();
  }

  // A choice holds in every section that offers it.
  function pick(choice, sections = all("section")) {
    for (const section of sections) {
      const buttons = all("[data-pick]", section);
      if (!buttons.some((button) => button.dataset.pick === choice)) continue;
      for (const button of buttons) button.ariaPressed = button.dataset.pick === choice;
      for (const pane of all("[data-pane]", section)) pane.classList.toggle("on", pane.dataset.pane === choice);
    }
    drawShown();
  }

  // The address keeps the choice, so that it outlives a reload and can be sent on.
  function choose(choice) {
    pick(choice);
    history.replaceState(null, "", `?${new URLSearchParams({ strategy: choice })}${location.hash}`);
  }

  for (const button of all("[data-pick]")) button.onclick = () => choose(button.dataset.pick);
  for (const section of all("section")) pick(section.querySelector("[data-pick]")?.dataset.pick, [section]);
  pick(new URLSearchParams(location.search).get("strategy"));
  openTab();
  addEventListener("hashchange", openTab);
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
