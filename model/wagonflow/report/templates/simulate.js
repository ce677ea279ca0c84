"use strict";

// Plays the map day by day. Its data come from draw_network in figures/simulate.py; `floats` is from figures.js.
function playDays(plot) {
  const { days, opening, delivered, widest, ring, sections, stations, events, arrays } = plot.layout.meta;
  const data = Object.fromEntries(Object.entries(arrays).map(([name, text]) => [name, floats(text)]));
  const [slider, button, label] = ["day", "play", "today"].map((id) => document.getElementById(id));
  const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
  const scale = {
    band: widest / Math.sqrt(Math.max(most(data.loaded), most(data.empty), 1)),
    backlog: 46 / Math.sqrt(Math.max(most(data.backlog), most(delivered) / 4, 1)),
    queue: 40 / Math.sqrt(Math.max(most(data.queue), most(data.unloading), most(data.loaded), 1)),
  };
  const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });

  function show() {
    const frame = slider.valueAsNumber;
    const today = (name, count) => data[name].subarray(frame * count, (frame + 1) * count);
    const [left, right] = plot.layout.xaxis.range;
    const zoom = (plot.clientWidth - plot.layout.margin.l - plot.layout.margin.r) / (right - left);
    const traces = {};
    for (const name of ["loaded", "empty", "flows", "backlog", "queue", "events"]) {
      traces[name] = { x: [NaN], y: [NaN], text: [""], size: [15] }; // a first point keeps it in the legend
    }
    function add(name, [x, y], text = "", size = 15) {
      for (const [key, value] of Object.entries({ x, y, text, size })) traces[name][key].push(value);
    }
    function circle(name, point, amount, text, hidden = 0) {
      if (amount >= 0.05) add(name, point, text, Math.hypot(hidden, 4, scale[name] * Math.sqrt(amount)));
    }

    const [loaded, empty, queue] = ["loaded", "empty", "queue"].map((name) => today(name, sections.length));
    sections.forEach((name, i) => {
      // Each end of a direction has a place, pixels from there to the track, and a step to the right.
      const side = data.sides.subarray(12 * i, 12 * i + 12);
      const end = (k, offset) => [0, 1].map((c) => side[k + c] + (side[k + 2 + c] + offset * side[k + 4 + c]) / zoom);
      const at = (along, offset) => end(0, offset).map((from, c) => from + along * (end(6, offset)[c] - from));
      let inner = 1;
      for (const [band, wagons] of [["loaded", loaded[i]], ["empty", empty[i]]]) {
        if (!wagons) continue;
        const outer = inner + Math.max(0.6, scale.band * Math.sqrt(wagons));
        for (const corner of [end(0, inner), end(6, inner), end(6, outer), end(0, outer), [NaN, NaN]]) add(band, corner);
        inner = outer;
      }
      const text = `<b>${name}</b><br>${figure(loaded[i])} loaded, ${figure(empty[i])} empty, ${figure(queue[i])} in queue`;
      add("flows", at(0.5, inner), text);
      circle("queue", at(0.25, inner / 2), queue[i], text);
    });
    const [backlog, unloading] = ["backlog", "unloading"].map((name) => today(name, stations.length));
    stations.forEach((name, i) => {
      const point = data.points.subarray(2 * i, 2 * i + 2);
      const text = `<b>${name}</b><br>${figure(backlog[i])} t wait to load<br>${figure(unloading[i])} wagons wait to unload`;
      circle("backlog", point, backlog[i], text, ring);
      circle("queue", point, unloading[i], text, ring);
    });
    const current = events.filter(([first, last]) => first <= days[frame] && days[frame] <= last);
    for (const [, , x, y, , text] of current) add("events", [x, y], text);

    const words = [`Day ${figure(days[frame])}`, `${figure(delivered[frame])} t delivered`, ...current.map((e) => e[4])];
    label.textContent = words.join(" · ");
    slider.setAttribute("aria-valuetext", words[0]);
    const column = (key) => Object.values(traces).map((trace) => trace[key]);
    const indexes = Object.keys(traces).map((name) => plot.data.findIndex((trace) => trace.meta === name));
    const update = { x: column("x"), y: column("y"), hovertext: column("text"), "marker.size": column("size") };
    return Plotly.restyle(plot, update, indexes).then(() => (plot.dataset.day = days[frame]));
  }

  let timer = null;
  function play(on) {
    clearTimeout(timer);
    timer = on ? setTimeout(advance, 200) : null;
    button.textContent = on ? "Pause" : "Play";
  }
  async function advance() {
    slider.value = (slider.valueAsNumber + 1) % days.length;
    await show();
    play(timer !== null && slider.valueAsNumber < days.length - 1);
  }
  button.addEventListener("click", () => play(timer === null));
  slider.addEventListener("input", () => (play(false), show()));
  plot.on("plotly_relayout", show);
  slider.max = days.length - 1;
  slider.value = opening;
  show();
}

new MutationObserver(() => playDays(document.getElementById("daily_network"))).observe(document.body, {
  attributeFilter: ["data-drawn"],
});
