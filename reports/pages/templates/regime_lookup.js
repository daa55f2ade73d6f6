// Any past day's regime, by pointing at the chart or by typing a date.
(() => {
  const DAY = 864e5;
  const { days, states, assets, raised } = JSON.parse(document.getElementById("history").textContent);
  const [field, answer, plot, cursor] = ["day", "answer", "plot", "cursor"].map((id) => document.getElementById(id));
  const first = days[0][0];
  const last = days.at(-1)[0];
  const iso = (day) => new Date(day * DAY).toISOString().slice(0, 10);
  const prose = (day) => new Date(day * DAY).toUTCString().slice(5, 16).replace(/^0/, "");
  const frame = () => plot.querySelector("svg").getBoundingClientRect();

  function describe(row) {
    const [day, place, driver, times] = days[row];
    const { regime, name, hedge, call, kind } = states[place];
    const parts = [`${prose(day)}: ${regime}, ${name}, a ${call} call.`];
    if (kind) parts.push(`${kind[0].toUpperCase()}${kind.slice(1)}. Hedge state: ${hedge}.`);
    if (driver >= 0) {
      const standing = times >= raised ? `${assets[driver]} stood out` : `No asset stood out. ${assets[driver]} was highest`;
      parts.push(`${assets.length > 1 ? `${standing},` : `${assets[driver]} was`} at ${times.toFixed(1)} times its usual volatility.`);
    }
    return parts.join(" ");
  }

  function show(day) {
    cursor.hidden = !(day >= first && day <= last);
    if (cursor.hidden) {
      answer.textContent = `The letters run from ${prose(first)} to ${prose(last)}.`;
      return;
    }
    const row = days.findLastIndex(([known]) => known <= day);
    const missing = days[row][0] === day ? "" : `${prose(day)} has no letter. The last before it was on `;
    answer.textContent = missing + describe(row);
    cursor.style.setProperty("--across", (day - first) / Math.max(last - first, 1));
  }

  function showChosen() {
    show(Date.parse(address.get("day") ?? iso(last)) / DAY);
  }

  function dayAt(event) {
    const { left, width } = frame();
    const day = first + ((event.clientX - left) / width) * (last - first);
    return (days.find(([known]) => known >= day) ?? days.at(-1))[0];
  }

  const choose = (date) => address.set("day", date, { step: true });

  Object.assign(field, { min: iso(first), max: iso(last) });
  plot.onpointermove = (event) => show(dayAt(event));
  plot.onpointerleave = showChosen;
  plot.onclick = (event) => choose(iso(dayAt(event)));
  for (const link of document.querySelectorAll("[data-day]")) {
    link.onclick = (event) => {
      event.preventDefault();
      choose(link.dataset.day);
      document.getElementById("lookup").scrollIntoView();
    };
  }
  address.bind("day", field, iso(last));
  address.watch(showChosen);
})();
