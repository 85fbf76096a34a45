// Paints units on a canvas. Each view is rasterised once into the number of the unit at every pixel;
// recolouring, hovering and clicking are then look-ups, whatever the size of the layer.
"use strict";

const OVERSAMPLE = 2;
const FADED = 1, HIGHLIGHTED = 2;
const MOST_LINKS_IN_VIEW = 60000;
const THEMES = {
  light: { name: "light", paper: 255, halo: "#ffffffcc", link: "60, 20, 70", overlays: ["#14181c", "#c2188f", "#7a4a00", "#00727a"] },
  dark: { name: "dark", paper: 24, halo: "#000000cc", link: "255, 225, 255", overlays: ["#ffffff", "#ff7ad1", "#e8b866", "#5fdbe3"] },
};
let theme = THEMES.light;

const overlayColour = (order) => theme.overlays[order % theme.overlays.length];

// The theme of the page around the map, judged by its background.
function pageTheme() {
  try {
    const [red] = getComputedStyle(window.parent.document.querySelector(".stApp")).backgroundColor.match(/\d+/g);
    return red < 128 ? THEMES.dark : THEMES.light;
  } catch {
    return matchMedia("(prefers-color-scheme: dark)").matches ? THEMES.dark : THEMES.light;
  }
}

// A grid point (x, y) of `shapes` lies at the pixel (left + x * zoom, top - y * zoom).
function placement(shapes, view) {
  return {
    zoom: shapes.step * view.zoom,
    left: (shapes.origin[0] - view.west) * view.zoom,
    top: (view.north - shapes.origin[1]) * view.zoom,
  };
}

function rasterise(shapes, view) {
  const { width, height } = view, { zoom, left, top } = placement(shapes, view);
  const { x, y, kinds, boxes, firstPath, firstPoint } = shapes;
  const owner = new Int32Array(width * height).fill(-1);
  const area = Math.max(shapes.extent[0] * shapes.extent[1], Math.max(...shapes.extent) ** 2 / 50);
  const spacing = area ? Math.sqrt(area / shapes.count) * zoom : Infinity;
  const radius = Math.min(6 * OVERSAMPLE, Math.max(shapes.count > 20000 ? 1 : 2 * OVERSAMPLE, 0.42 * spacing));
  let crossings = new Float64Array(64);

  function span(unit, row, from, to) {
    const end = row * width + Math.min(width, Math.round(to));
    for (let at = row * width + Math.max(0, Math.round(from)); at < end; at++) owner[at] = unit;
  }

  function dot(unit, across, down, size, square) {
    const last = Math.min(height, Math.round(down + size));
    for (let row = Math.max(0, Math.round(down - size)); row < last; row++) {
      const half = square ? size : Math.sqrt(Math.max(0, size * size - (row + 0.5 - down) ** 2));
      span(unit, row, across - half, across + half);
    }
  }

  function line(unit, from, to) {
    for (let i = from; i < to - 1; i++) {
      const dx = x[i + 1] - x[i], dy = y[i + 1] - y[i];
      const steps = Math.min(20000, Math.ceil(Math.hypot(dx, dy) * zoom) + 1);
      for (let k = 0; k <= steps; k++) {
        dot(unit, left + (x[i] + (dx * k) / steps) * zoom, top - (y[i] + (dy * k) / steps) * zoom, OVERSAMPLE);
      }
    }
  }

  // Even-odd filling, which leaves holes open.
  function fill(unit, north, south) {
    for (let row = Math.max(0, Math.round(north)); row < Math.min(height, Math.round(south)); row++) {
      const level = (top - row - 0.5) / zoom;
      let found = 0;
      for (let path = firstPath[unit]; path < firstPath[unit + 1]; path++) {
        if (kinds[path] < RING) continue;
        for (let i = firstPoint[path], end = firstPoint[path + 1], j = end - 1; i < end; j = i++) {
          if (y[i] > level === y[j] > level) continue;
          if (found === crossings.length) crossings = Float64Array.from([...crossings, ...crossings]);
          const across = left + (x[i] + ((level - y[i]) * (x[j] - x[i])) / (y[j] - y[i])) * zoom;
          let at = found++;
          for (; at > 0 && crossings[at - 1] > across; at--) crossings[at] = crossings[at - 1];
          crossings[at] = across;
        }
      }
      for (let k = 0; k + 1 < found; k += 2) span(unit, row, crossings[k], crossings[k + 1]);
    }
  }

  for (const unit of shapes.order) {
    const west = left + boxes[4 * unit] * zoom, east = left + boxes[4 * unit + 2] * zoom;
    const south = top - boxes[4 * unit + 1] * zoom, north = top - boxes[4 * unit + 3] * zoom;
    if (east < -radius || west > width + radius || south < -radius || north > height + radius) continue;
    fill(unit, north, south);
    for (let path = firstPath[unit]; path < firstPath[unit + 1]; path++) {
      const from = firstPoint[path];
      if (kinds[path] === POINT) dot(unit, left + x[from] * zoom, top - y[from] * zoom, radius);
      else if (kinds[path] === LINE) line(unit, from, firstPoint[path + 1]);
    }
    if (east - west < 1 || south - north < 1) dot(unit, (west + east) / 2, (north + south) / 2, 0.5, true);
  }
  return { owner, width, height, zoom, dotSize: 2 * radius };
}

// Pixels are stored as alpha, blue, green, red.
function pixelOf(colour, fade, brightness) {
  const [red, green, blue] = [1, 3, 5].map((at) => {
    const value = parseInt(colour.slice(at, at + 2), 16);
    return Math.round((value + (theme.paper - value) * fade) * brightness);
  });
  return (0xff000000 | (blue << 16) | (green << 8) | red) >>> 0;
}

function colourPixels(pen, raster, shapes, picture, { codes, flags }) {
  const { owner, width, height } = raster;
  // For each code: plain or faded, then inside a unit, on a light border or on a full one.
  const table = new Uint32Array(256 * 6);
  for (let code = 0; code < 256; code++) {
    const colour = picture[theme.name].palette[code] ?? picture[theme.name].missing;
    [1, 0.9, 0.7].forEach((brightness, border) => {
      table[code * 6 + border] = pixelOf(colour, 0, brightness);
      table[code * 6 + 3 + border] = pixelOf(colour, picture.fade, (1 + brightness) / 2);
    });
  }
  const inner = new Uint32Array(shapes.count), edge = new Uint32Array(shapes.count);
  for (let unit = 0; unit < shapes.count; unit++) {
    const size = (shapes.sizes[unit] * raster.zoom || raster.dotSize) / OVERSAMPLE;
    const at = codes[unit] * 6 + (flags[unit] & FADED) * 3;
    inner[unit] = table[at];
    edge[unit] = table[at + (size > 9 ? 2 : size > 3.5 ? 1 : 0)];
  }
  const image = pen.createImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  for (let at = width; at < owner.length - width; at++) {
    const unit = owner[at];
    if (unit < 0) continue;
    const border = owner[at + 1] !== unit || owner[at + width] !== unit || owner[at - 1] < 0 || owner[at - width] < 0;
    pixels[at] = border ? edge[unit] : inner[unit];
  }
  if (flags.some((flag) => flag & HIGHLIGHTED)) {
    const ink = pixelOf(overlayColour(0), 0, 1);
    const lit = (at) => owner[at] >= 0 && (flags[owner[at]] & HIGHLIGHTED) > 0;
    for (let at = width; at < owner.length - width - 1; at++) {
      if (owner[at] === owner[at + 1] && owner[at] === owner[at + width]) continue;
      if (lit(at) === lit(at + 1) && lit(at) === lit(at + width)) continue;
      pixels[at] = pixels[at + 1] = pixels[at + width] = pixels[at - 1] = pixels[at - width] = ink;
    }
  }
  pen.putImageData(image, 0, 0);
}

function strokeWithHalo(pen, colour, width) {
  for (const [style, extra] of [[theme.halo, 1.6], [colour, 0]]) {
    pen.strokeStyle = style;
    pen.lineWidth = (width + extra) * OVERSAMPLE;
    pen.stroke();
  }
}

// A few small highlighted units would be lost among the rest, so they are ringed.
function ringHighlights(pen, view, shapes, flags) {
  const { zoom, left, top } = placement(shapes, view), lit = [];
  flags.forEach((flag, unit) => flag & HIGHLIGHTED && lit.push(unit));
  if (lit.length > 25) return;
  pen.beginPath();
  for (const unit of lit.filter((unit) => shapes.sizes[unit] * zoom < 9 * OVERSAMPLE)) {
    const across = left + shapes.centres[2 * unit] * zoom, down = top - shapes.centres[2 * unit + 1] * zoom;
    pen.moveTo(across + 9 * OVERSAMPLE, down);
    pen.arc(across, down, 9 * OVERSAMPLE, 0, 2 * Math.PI);
  }
  strokeWithHalo(pen, overlayColour(0), 1.5);
}

// Returns false if the view holds too many links to make out.
function traceLinks(pen, view, shapes, { first, second }) {
  const { zoom, left, top } = placement(shapes, view), { centres } = shapes, seen = [];
  for (let k = 0; k < first.length; k++) {
    const ax = left + centres[2 * first[k]] * zoom, ay = top - centres[2 * first[k] + 1] * zoom;
    const bx = left + centres[2 * second[k]] * zoom, by = top - centres[2 * second[k] + 1] * zoom;
    if (Math.max(ax, bx) < 0 || Math.min(ax, bx) > view.width) continue;
    if (Math.max(ay, by) < 0 || Math.min(ay, by) > view.height) continue;
    if (seen.push([ax, ay, bx, by]) > MOST_LINKS_IN_VIEW) return false;
  }
  const crowded = seen.length > 3000;
  pen.strokeStyle = `rgba(${theme.link}, ${crowded ? 0.55 : 0.8})`;
  pen.lineWidth = crowded ? 1 : 1.2 * OVERSAMPLE;
  for (const [ax, ay, bx, by] of seen) {
    pen.beginPath();
    pen.moveTo(ax, ay);
    pen.lineTo(bx, by);
    pen.stroke();
  }
  return true;
}

function traceOverlay(pen, view, shapes, colour, bold) {
  const { zoom, left, top } = placement(shapes, view), { x, y, kinds, firstPoint } = shapes;
  pen.lineJoin = pen.lineCap = "round";
  pen.beginPath();
  kinds.forEach((kind, path) => {
    const from = firstPoint[path], across = left + x[from] * zoom, down = top - y[from] * zoom;
    if (kind === POINT) {
      pen.moveTo(across + 2 * OVERSAMPLE, down);
      pen.arc(across, down, 2 * OVERSAMPLE, 0, 2 * Math.PI);
      return;
    }
    pen.moveTo(across, down);
    for (let i = from + 1; i < firstPoint[path + 1]; i++) pen.lineTo(left + x[i] * zoom, top - y[i] * zoom);
    if (kind >= RING) pen.lineTo(across, down);
  });
  strokeWithHalo(pen, colour, kinds[0] === POINT ? 4 : bold ? 2.6 : kinds.length > 30 ? 1.2 : 2.2);
}
