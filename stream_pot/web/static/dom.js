// Building the page. Text only ever enters as text nodes, so a symbol cannot become markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.map((child) => child ?? "–"));
  return node;
}

export const TONES = { ok: "good", green: "good", watch: "warn", amber: "warn", alarm: "bad", red: "bad" };
export const pill = (text, tone = TONES[text]) => el("span", { className: `pill ${tone}` }, text);
export const banner = (tone, title, text = "") => el("div", { className: `banner ${tone}` }, el("strong", {}, title), el("span", {}, text));

// The first `left` columns are text, and the others figures.
export function table(columns, rows, left = 1) {
  const line = (tag, cells) => el("tr", {}, ...cells.map((cell, i) => el(tag, { className: i < left ? "" : "number" }, cell)));
  return el("table", {}, el("thead", {}, line("th", columns)), el("tbody", {}, ...rows.map((row) => line("td", row))));
}

function format(options, scale = 1, unit = "") {
  const writer = new Intl.NumberFormat("en-US", options);
  return (value) => (value == null ? null : writer.format(value * scale).replace("-", "−") + unit);
}

const two = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
export const percent = format(two, 100, "%");
export const move = format({ ...two, signDisplay: "exceptZero" }, 100, "%");
export const points = format({ ...two, signDisplay: "exceptZero" }, 100, " pt");
export const whole = format({ maximumFractionDigits: 0 });
export const price = format({ maximumSignificantDigits: 4, ...two, roundingPriority: "morePrecision" });
export const level = format({ maximumSignificantDigits: 6 }, 100, "%");
export const sentence = (text) => `${text.replace(/^./, (first) => first.toUpperCase())}.`;
