"use strict";

const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

// A pinned trace's points lie some pixels from places on the map: see Pinned in figures/drawing.py.
function points({ places, pixels, zooms }, zoom) {
  const axis = (first) =>
    Float64Array.from({ length: places.length / 2 }, (_, i) =>
      zooms[i % zooms.length] > zoom ? NaN : places[2 * i + first] + pixels[2 * i + first] / zoom,
    );
  return { x: axis(0), y: axis(1) };
}

// In a window narrower than its least width, a figure shrinks whole: a bar that was cut off would mislead.
function fit(plot) {
  const scale = Math.min(1, plot.parentNode.clientWidth / plot.clientWidth);
  plot.style.transform = scale < 1 ? `scale(${scale})` : "";
  plot.parentNode.style.height = `${scale * plot.clientHeight}px`;
}

async function draw(plot, { data, layout }) {
  const pinned = new Map();
  data.forEach(({ pins }, i) => {
    if (!pins) return;
    pinned.set(i, Object.fromEntries(Object.entries(pins).map(([name, text]) => [name, floats(text)])));
    delete data[i].pins;
    Object.assign(data[i], points(pinned.get(i), 1));
  });
  await Plotly.newPlot(plot, data, layout, {
    responsive: true,
    displayModeBar: true,
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    doubleClick: "reset",
    modeBarButtons: [["toImage"], ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: plot.id },
  });
  fit(plot);
  addEventListener("resize", () => fit(plot));

  let shown = 1;
  async function followZoom() {
    const [left, right] = plot.layout.xaxis.range;
    const zoom = (plot.clientWidth - layout.margin.l - layout.margin.r) / (right - left);
    if (Math.abs(zoom / shown - 1) < 0.005) return;
    shown = zoom;
    const moved = [...pinned.values()].map((pins) => points(pins, zoom * 1.00001));
    await Plotly.restyle(plot, { x: moved.map((p) => p.x), y: moved.map((p) => p.y) }, [...pinned.keys()]);
  }
  if (pinned.size) {
    plot.on("plotly_relayout", followZoom);
    await followZoom();
  }
}

Promise.all(
  [...document.querySelectorAll("script[data-plot]")].map((source) =>
    draw(document.getElementById(source.dataset.plot), JSON.parse(source.textContent)),
  ),
).then(() => (document.body.dataset.drawn = "yes"));
