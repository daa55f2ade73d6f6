// Tabs, pickers and charts. Plotly is not even parsed until a chart is to be shown.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["resetScale2d", "toImage"]],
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

  function draw(element) {
    stored ??= load();
    const template = { layout: structuredClone(stored.theme) };
    const { data, layout = {} } = JSON.parse(JSON.stringify(stored.figures[element.dataset.figure]), unpack);
    if (element.offsetWidth < 420) {
      Object.assign(template.layout.legend, { font: { size: 10 }, entrywidthmode: "fraction", entrywidth: 0.45 });
      template.layout.xaxis.tickangle = 0;
    }
    if (touch) layout.dragmode = false; // a swipe scrolls the page
    widths.set(element, element.offsetWidth);
    return Plotly.newPlot(element, data, { ...layout, template }, config);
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

  for (const button of all("[data-pick]")) button.onclick = () => pick(button.dataset.pick);
  for (const section of all("section")) pick(section.querySelector("[data-pick]")?.dataset.pick, [section]);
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
