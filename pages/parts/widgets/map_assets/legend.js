// The legend and the hover card. Text goes in through textContent alone, so it can never be markup.
"use strict";

function element(tag, className, parent, text = "") {
  const made = L.DomUtil.create(tag, className, parent);
  made.textContent = text;
  return made;
}

function panel(className, parent) {
  const made = element("div", className, parent);
  L.DomEvent.disableClickPropagation(made).disableScrollPropagation(made);
  return made;
}

function button(label, parent, action) {
  const made = element("button", "", parent, label);
  made.addEventListener("click", action);
  return made;
}

function fillLegend(box, picture) {
  const { title, unit, classes, ramp, ticks, note, missing } = picture[theme.name].legend;
  box.replaceChildren();
  const heading = element("div", "heading", box);
  element("b", "", heading, title);
  if (unit) element("span", "", heading, ` (${unit})`);
  if (ramp.length) {
    const scale = element("div", "scale", box);
    element("div", "ramp", scale).style.background = `linear-gradient(to right, ${ramp.join(", ")})`;
    const marks = element("div", "ticks", scale);
    const crowded = ticks.some(([, label]) => label.length > 9);
    ticks.forEach(([position, label], order) => {
      if (!crowded || order % 2 === 0) element("span", "", marks, label).style.left = `${100 * position}%`;
    });
  }
  const entry = (label, colour, shape = "swatch") => {
    const row = element("span", "entry", box);
    element("i", shape, row).style.background = colour;
    element("span", "", row, label);
  };
  classes.forEach(([label, colour]) => entry(label, colour));
  if (missing) entry("No value", missing);
  picture.overlays.forEach(({ name }, order) => {
    if (name) entry(name, overlayColour(order), "stroke");
  });
  for (const words of [note, picture.linkNote]) if (words) element("span", "note", box, words);
}

function writeValue(column, value) {
  if (column.labels) return column.labels[value - 1] ?? "no value";
  if (Number.isNaN(value)) return "no value";
  if (column.style === "whole") return String(value);
  if (column.style === "probability") {
    if (value > 0 && value < 0.0005) return "under 0.1%";
    return value < 1 && value > 0.9995 ? "over 99.9%" : `${(100 * value).toFixed(1)}%`;
  }
  if (value !== 0 && Math.abs(value) < column.dust) return "about 0";
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: Math.abs(value) < 1 ? 2 : 3 };
  return value.toLocaleString("en", { ...digits, signDisplay: column.style === "diverging" ? "exceptZero" : "auto" });
}

function fillCard(card, names, details, row) {
  card.replaceChildren();
  element("div", "name", card, `${names.columns[0].name} ${writeValue(names.columns[0], names[0][row])}`);
  details.columns.forEach((column, order) => {
    const line = element("div", "", card);
    element("span", "", line, `${column.name}: `);
    element("b", "", line, writeValue(column, details[order][row]));
  });
}
