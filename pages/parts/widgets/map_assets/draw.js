// Drawing an area, a line or a point with the mouse, or with the keys of keyboard.js.
"use strict";

const DRAWING_HINTS = {
  polygon: ["Click the corners of an area", "Keep clicking corners", "Click the first corner, or Finish"],
  line: ["Click along a line", "Keep clicking along the line", "Double-click, or Finish"],
  point: ["Click to place a point"],
};

class Drawing {
  constructor(map, finished) {
    Object.assign(this, { map, finished, kind: null, corners: [] });
    const style = { color: "#c2188f", weight: 3, interactive: false };
    this.outline = L.polyline([], style).addTo(map);
    this.lead = L.polyline([], { ...style, weight: 2, dashArray: "5 6" }).addTo(map);
    this.dots = L.layerGroup().addTo(map);
    this.bar = panel("drawing", map.getContainer());
    this.hint = element("span", "", this.bar);
    this.buttons = {
      finish: button("Finish", this.bar, () => this.finish()),
      undo: button("Undo", this.bar, () => this.show(this.corners.slice(0, -1))),
      cancel: button("Cancel", this.bar, () => this.show([])),
    };
    map.on("mousemove", ({ latlng }) => this.lead.setLatLngs(this.corners.length ? [this.corners.at(-1), latlng] : []));
    map.on("dblclick", () => this.finish());
    map.on("keydown", ({ originalEvent: { key } }) => {
      if (key === "Escape") this.show([]);
      if (key === "Backspace") this.show(this.corners.slice(0, -1));
    });
    this.show([]);
  }

  get complete() {
    return this.corners.length >= { polygon: 3, line: 2, point: 1 }[this.kind];
  }

  setKind(kind) {
    if (kind === this.kind) return;
    this.kind = kind;
    this.map.doubleClickZoom[kind ? "disable" : "enable"]();
    this.map.getContainer().classList.toggle("drawing-mode", Boolean(kind));
    this.show([]);
  }

  click(latlng) {
    const near = (corner) =>
      corner && this.map.latLngToContainerPoint(corner).distanceTo(this.map.latLngToContainerPoint(latlng)) < 8;
    // The second click of a double-click must not begin another shape.
    if (near(this.justFinished?.corner) && performance.now() - this.justFinished.time < 500) return;
    if (this.kind === "polygon" && this.complete && near(this.corners[0])) return this.finish(latlng);
    if (!near(this.corners.at(-1))) this.show([...this.corners, latlng]);
    if (this.kind === "point") this.finish(latlng);
  }

  finish(corner) {
    if (!this.complete) return;
    this.justFinished = { corner, time: performance.now() };
    this.finished(this.kind, this.corners);
    this.show([]);
  }

  show(corners) {
    this.corners = corners;
    this.outline.setLatLngs(corners);
    this.lead.setLatLngs([]);
    this.dots.clearLayers();
    const style = { radius: 5, color: "#c2188f", fillColor: "white", fillOpacity: 1, interactive: false };
    corners.forEach((corner) => L.circleMarker(corner, style).addTo(this.dots));
    this.bar.hidden = !this.kind;
    this.hint.textContent = DRAWING_HINTS[this.kind]?.[this.complete ? 2 : Math.min(corners.length, 1)] ?? "";
    this.buttons.finish.hidden = !this.complete;
    this.buttons.undo.hidden = this.buttons.cancel.hidden = !corners.length;
  }
}
