// What was forecast at any past close for today's weights, and what followed.
(() => {
  const DAY = 864e5;
  const { days, estimated, periods } = JSON.parse(document.getElementById("history").textContent);
  const [field, answer] = ["day", "answer"].map((id) => document.getElementById(id));
  const iso = (day) => new Date(day * DAY).toISOString().slice(0, 10);
  const prose = (day) => new Date(day * DAY).toUTCString().slice(5, 16).replace(/^0/, "");
  const percent = (millionths) => `${Math.abs(millionths / 1e4).toFixed(Math.abs(millionths) < 1e4 ? 2 : 1)}%`;

  function describe(period, row) {
    const [limit, shortfall, outcome] = [period.var[row], period.es[row], period.outcome[row]];
    const forecast = `For the next ${period.name}, the value at risk was ${percent(limit)} and the shortfall ${percent(shortfall)}`;
    if (outcome === undefined) return `${forecast}; the outcome is not known yet.`;
    return `${forecast}; it ${outcome < 0 ? "lost" : "gained"} ${percent(outcome)}${outcome < -limit ? ", a breach" : ""}.`;
  }

  function lookUp(day) {
    if (!(day >= days[0] && day <= days.at(-1))) return `The forecasts run from ${prose(days[0])} to ${prose(days.at(-1))}.`;
    const row = days.findLastIndex((known) => known <= day);
    const parts = [`Today's weights at the close of ${prose(days[row])}${days[row] === day ? "" : `, the last before ${prose(day)}`}.`];
    parts.push(...periods.map((period) => describe(period, row)));
    if (estimated[row] === "1") parts.push("Some holdings are estimated on this day.");
    return parts.join(" ");
  }

  Object.assign(field, { min: iso(days[0]), max: iso(days.at(-1)) });
  address.bind("day", field);
  address.watch(() => {
    const chosen = address.get("day") ?? "";
    field.closest(".ask").classList.toggle("chosen", Boolean(chosen));
    answer.textContent = chosen ? lookUp(Date.parse(chosen) / DAY) : "";
  });
})();
