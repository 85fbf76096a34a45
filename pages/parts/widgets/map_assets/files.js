// Reads the files that map_files.py writes.
"use strict";

const ARRAY_TYPES = { uint8: Uint8Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array };
const POINT = 0, LINE = 1, RING = 2;
const KEPT_FILES = 8;

// Kept on the dashboard's own window, so that outlines and views outlive a change of page.
const shared = (() => {
  let home = window;
  try {
    home = window.parent.document && window.parent;
  } catch {
    // The map is served from another origin, and keeps its own.
  }
  return (home.landUseMaps ??= Object.assign(new home.Object(), { files: new home.Map(), views: new home.Map() }));
})();

async function download(address, keep) {
  let bytes = shared.files.get(address);
  if (!bytes) {
    const response = await fetch(address);
    if (!response.ok) throw new Error(`The server answered ${response.status}`);
    bytes = new Uint8Array(await response.arrayBuffer());
  }
  if (keep && !address.startsWith("data:")) {
    shared.files.delete(address);
    shared.files.set(address, bytes);
    if (shared.files.size > KEPT_FILES) shared.files.delete(shared.files.keys().next().value);
  }
  return bytes;
}

async function readFile(address, keep = false) {
  const stream = new Blob([await download(address, keep)]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let at = 4 + new DataView(bytes.buffer).getUint32(0, true);
  const file = JSON.parse(new TextDecoder().decode(bytes.subarray(4, at)));
  for (const [name, type, length] of file.arrays) {
    const array = (file[name] = new ARRAY_TYPES[type](length));
    const target = new Uint8Array(array.buffer), width = array.BYTES_PER_ELEMENT;
    for (let plane = 0; plane < width; plane++) {
      for (let i = 0; i < length; i++) target[i * width + plane] = bytes[at++];
    }
  }
  return file;
}

function addSteps(steps) {
  const sums = new Int32Array(steps.length);
  for (let i = 0, sum = 0; i < steps.length; i++) sums[i] = sum += (steps[i] >>> 1) ^ -(steps[i] & 1);
  return sums;
}

async function readLinks(address) {
  const file = await readFile(address);
  return { first: addSteps(file.first), second: addSteps(file.second) };
}

// Unit u owns paths firstPath[u] up to firstPath[u + 1], and path p points firstPoint[p] up to firstPoint[p + 1].
async function readShapes(address) {
  const file = await readFile(address, true);
  const { count, kinds, lengths, origin, step } = file;
  const owners = addSteps(file.owners), x = addSteps(file.x), y = addSteps(file.y);
  const firstPath = new Uint32Array(count + 1), firstPoint = new Uint32Array(lengths.length + 1);
  lengths.forEach((length, path) => {
    firstPath[owners[path] + 1]++;
    firstPoint[path + 1] = firstPoint[path] + length;
  });
  const boxes = new Int32Array(4 * count), centres = new Float64Array(2 * count), sizes = new Float32Array(count);
  const order = [], extent = [0, 0];
  for (let unit = 0; unit < count; unit++) {
    firstPath[unit + 1] += firstPath[unit];
    const from = firstPoint[firstPath[unit]], to = firstPoint[firstPath[unit + 1]];
    if (from === to) continue;
    let left = x[from], right = left, bottom = y[from], top = bottom, sumX = 0, sumY = 0;
    for (let i = from; i < to; i++) {
      left = Math.min(left, x[i]), right = Math.max(right, x[i]);
      bottom = Math.min(bottom, y[i]), top = Math.max(top, y[i]);
      sumX += x[i], sumY += y[i];
    }
    boxes[4 * unit] = left, boxes[4 * unit + 1] = bottom, boxes[4 * unit + 2] = right, boxes[4 * unit + 3] = top;
    centres[2 * unit] = to - from < 6 ? sumX / (to - from) : (left + right) / 2;
    centres[2 * unit + 1] = to - from < 6 ? sumY / (to - from) : (bottom + top) / 2;
    sizes[unit] = Math.max(right - left, top - bottom);
    extent[0] = Math.max(extent[0], right), extent[1] = Math.max(extent[1], top);
    order.push(unit);
  }
  // Large units are painted first, so that they hide no small ones. Units of a like size keep their order.
  const rank = Uint8Array.from(sizes, (size) => Math.clz32(size));
  order.sort((a, b) => rank[a] - rank[b]);
  return { count, kinds, origin, step, x, y, firstPath, firstPoint, boxes, centres, sizes, extent, order };
}
