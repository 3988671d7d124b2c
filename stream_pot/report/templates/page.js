"use strict";
const { config, figures, axes } = JSON.parse(document.getElementById("figures").textContent);
const timelines = new Set();
let zoom = null;
let following = false;

// Zooming one timeline zooms them all.
async function follow(source, change) {
  if (following || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
  zoom = change["xaxis.autorange"] ? null : [...source.layout.xaxis.range];
  following = true;
  const others = [...timelines].filter((chart) => chart !== source && !chart.hidden);
  await Promise.all(others.map((chart) => Plotly.relayout(chart, zoom ? { "xaxis.range": [...zoom] } : { "xaxis.autorange": true })));
  following = false;
}

async function draw(chart) {
  const { data, layout = {} } = structuredClone(figures[chart.dataset.figure]);
  for (const trace of data) trace.x = axes[trace.sharedX] ?? trace.x;
  const timeline = layout.meta?.timeline;
  if (timeline && zoom) layout.xaxis.range = [...zoom];
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
  await Plotly.newPlot(chart, data, layout, config);
  if (timeline) {
    timelines.add(chart);
    chart.on("plotly_relayout", (change) => follow(chart, change));
  }
}

function choose(name) {
  for (const tabs of document.querySelectorAll(".tabs")) {
    const buttons = [...tabs.firstElementChild.children];
    if (!buttons.some((button) => button.textContent === name)) continue;
    tabs.querySelectorAll(".chart").forEach((chart, i) => {
      const chosen = buttons[i].textContent === name;
      buttons[i].setAttribute("aria-pressed", chosen);
      chart.hidden = !chosen;
      if (chosen) draw(chart);
      else Plotly.purge(chart);
    });
  }
}

for (const button of document.querySelectorAll(".tabs > :first-child > button")) {
  button.addEventListener("click", () => choose(button.textContent));
}

// One at a time, so that the page can be read while the later charts are drawn.
(async () => {
  for (const chart of document.querySelectorAll(".chart")) {
    if (!chart.hidden) await draw(chart);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.ready = "true";
})();
