// Ties the picture that map.py sends to the Leaflet map that folium made.
"use strict";

const MERCATOR = L.Projection.SphericalMercator;

const CanvasOverlay = L.ImageOverlay.extend({
  _initImage() {
    this._image = L.DomUtil.create("canvas", "units leaflet-image-layer leaflet-zoom-animated");
  },
});

class UnitMap {
  constructor(map) {
    Object.assign(this, { map, turn: 0, loaded: new Map(), moved: false });
    const container = map.getContainer();
    map.attributionControl.setPrefix(false);
    map.createPane("units").style.zIndex = 350;
    this.overlay = new CanvasOverlay("", [[0, 0], [0, 0]], { pane: "units" }).addTo(map);
    this.pen = this.overlay.getElement().getContext("2d", { willReadFrequently: true });
    this.legend = element("div", "legend", container.parentNode);
    this.card = element("div", "card", container);
    this.card.hidden = true;
    this.status = element("div", "status", container);
    this.drawing = new Drawing(map, (kind, corners) => this.send(kind, corners));
    this.scaleBars = [false, true].map((feet) => L.control.scale({ metric: !feet, imperial: feet }));
    const tools = panel("tools", container);
    button("Show all", tools, () => this.map.fitBounds(this.bounds, { animate: false, padding: [10, 10], maxZoom: 20 }));
    this.focusButton = button("Zoom to area", tools, () => this.fit());
    this.focusButton.hidden = true;
    this.basemapButton = button("Street map", tools, () => this.setBasemap(!shared.basemap));
    this.basemapButton.hidden = true;

    map.on("moveend", () => this.viewChanged());
    map.on("click", ({ latlng }) => this.choose(latlng));
    this.keyboard = new Keyboard(this);
    // Streamlit sends its components a message when the theme changes.
    window.addEventListener("message", () => setTimeout(() => this.followTheme() && this.restyle(), 50));
    this.followTheme();
    map.on("mousemove", (event) => this.hover(event));
    map.on("mouseout movestart", () => this.hover(null));
    // The wheel scrolls the page until the visitor has taken hold of the map.
    container.addEventListener("pointerdown", () => map.scrollWheelZoom.enable());
    container.addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
    new ResizeObserver(() => this.resized()).observe(container);
  }

  choose(latlng) {
    this.drawing.kind ? this.drawing.click(latlng) : this.send("click", [latlng]);
  }

  // True if the theme has changed.
  followTheme() {
    const before = theme;
    theme = pageTheme();
    document.body.dataset.theme = theme.name;
    return theme !== before;
  }

  restyle() {
    if (!this.picture) return;
    fillLegend(this.legend, this.picture);
    this.repaint();
  }

  // One file is kept for each role, so what has not changed is neither fetched nor decoded again.
  load(role, address, read) {
    if (this.loaded.get(role)?.address !== address) {
      const file = read(address);
      file.catch(() => this.loaded.delete(role));
      this.loaded.set(role, { address, file });
    }
    return this.loaded.get(role).file;
  }

  async show(picture, attempt = 0) {
    const turn = ++this.turn;
    document.body.dataset.state = "loading";
    document.body.style.height = `${picture.height}px`;
    if (!this.shapes) this.status.textContent = "Loading the map…";
    let files;
    try {
      files = await Promise.all([
        this.load("shapes", picture.shapes, readShapes),
        this.load("paint", picture.paint, readFile),
        picture.links && this.load("links", picture.links, readLinks),
        ...picture.overlays.map((overlay, order) => this.load(order, overlay.shapes, readShapes)),
      ]);
    } catch {
      if (turn !== this.turn) return;
      this.status.textContent = "The map did not arrive. Trying again…";
      setTimeout(() => turn === this.turn && this.show(picture, attempt + 1), Math.min(500 * 2 ** attempt, 15000));
      return;
    }
    if (turn !== this.turn) return;
    const previous = this.shapes;
    [this.shapes, this.paint, this.links, ...this.overlays] = files;
    this.picture = picture;
    // The legend only grows, so that the map above it does not jump about from one colouring to the next.
    if (this.legendWidth === this.legend.offsetWidth) this.legend.style.minHeight = `${this.legend.offsetHeight}px`;
    fillLegend(this.legend, picture);
    this.legendWidth = this.legend.offsetWidth;
    this.hover(null);
    this.drawing.setKind(picture.draw);
    this.basemapButton.hidden = !(picture.onEarth && picture.basemap);
    this.scaleBars.forEach((bar, feet) => (picture.onEarth && picture.feet === Boolean(feet) ? bar.addTo(this.map) : bar.remove()));
    this.keyboard.describe(picture);
    this.setBasemap(!this.basemapButton.hidden && Boolean(shared.basemap), false);
    this.focusButton.hidden = !picture.focus;
    const refocused = String(picture.focus) !== String(this.focus ?? null);
    this.focus = picture.focus;
    if (refocused) this.bounds = null;
    if (refocused || this.shapes !== previous) this.layerChanged();
    this.resized();
    this.repaint();
    document.body.dataset.pictures = Number(document.body.dataset.pictures ?? 0) + 1;
    document.body.dataset.state = "painted";
  }

  layerChanged() {
    const { origin, step, extent } = this.shapes;
    const corner = (x, y) => MERCATOR.unproject(L.point(origin[0] + x * step, origin[1] + y * step));
    const bounds = L.latLngBounds(corner(0, 0), corner(...extent));
    this.raster = null;
    if (this.bounds?.equals(bounds, (bounds.getEast() - bounds.getWest()) / 100)) return;
    this.bounds = bounds;
    this.viewKey = `${this.picture.key} ${bounds.toBBoxString()} ${this.focus}`;
    const view = shared.views.get(this.viewKey);
    this.map.invalidateSize({ pan: false });
    if (view) this.map.setView([view.lat, view.lng], view.zoom, { animate: false });
    else this.fit();
  }

  fit() {
    if (!this.bounds) return;
    this.fitting = true;
    this.map.fitBounds(this.home(), { animate: false, padding: [10, 10], maxZoom: 20 });
    this.fitting = this.moved = false;
    shared.views.delete(this.viewKey);
  }

  // The focus with room around it to see what spills over, or else the whole layer.
  home() {
    if (!this.focus) return this.bounds;
    const [west, south, east, north] = this.focus, { extent, step, count } = this.shapes;
    const margin = Math.max(0.2 * Math.max(east - west, north - south), 4 * step * Math.sqrt((extent[0] * extent[1]) / count));
    const corner = (x, y) => MERCATOR.unproject(L.point(x, y));
    const near = L.latLngBounds(corner(west - margin, south - margin), corner(east + margin, north + margin));
    const zoomOn = (bounds) => this.map.getBoundsZoom(bounds);
    return zoomOn(near) > zoomOn(this.bounds) ? near : this.bounds;
  }

  resized() {
    const container = this.map.getContainer(), size = this.map.getSize();
    if (!container.clientWidth || (size.x === container.clientWidth && size.y === container.clientHeight)) return;
    if (size.x !== container.clientWidth) this.legend.style.minHeight = "";
    this.fitting = true;
    this.map.invalidateSize({ pan: false });
    this.fitting = false;
    if (!this.moved) this.fit();
  }

  viewChanged() {
    if (!this.fitting) {
      this.moved = true;
      shared.views.set(this.viewKey, { ...this.map.getCenter(), zoom: this.map.getZoom() });
    }
    this.raster = null;
    requestAnimationFrame(() => this.raster || this.repaint());
  }

  setBasemap(on, chosen = true) {
    if (chosen) shared.basemap = on;
    if (chosen && !on) this.status.textContent = "";
    on ? (this.tiles ??= this.makeTiles(this.picture.basemap)).addTo(this.map) : this.tiles?.remove();
    this.overlay.setOpacity(on ? 0.75 : 1);
    this.basemapButton.setAttribute("aria-pressed", on);
  }

  makeTiles({ tiles, credit, link }) {
    const words = element(link ? "a" : "span", "", undefined, credit);
    if (link) Object.assign(words, { href: link, target: "_blank", rel: "noopener" });
    const layer = L.tileLayer(tiles, { attribution: words.outerHTML, maxNativeZoom: 19, maxZoom: 24 });
    return layer.on("tileerror", () => (this.status.textContent = "The street map could not be reached"));
  }

  repaint() {
    const { map, pen, shapes } = this, size = map.getSize();
    if (!shapes || !size.x || !size.y) return;
    if (!this.raster) {
      const corners = [[0, 0], size].map((corner) => map.containerPointToLatLng(corner));
      const { x: west, y: north } = MERCATOR.project(corners[0]);
      const width = size.x * OVERSAMPLE, height = size.y * OVERSAMPLE;
      this.view = { west, north, width, height, zoom: width / (MERCATOR.project(corners[1]).x - west) };
      this.raster = rasterise(shapes, this.view);
      Object.assign(pen.canvas, { width, height });
      this.overlay.setBounds(L.latLngBounds(corners));
    }
    colourPixels(pen, this.raster, shapes, this.picture, this.paint);
    const linksFit = !this.links || traceLinks(pen, this.view, shapes, this.links);
    this.status.textContent = linksFit ? "" : "Zoom in to see the links";
    for (const [order, overlay] of [...this.overlays.entries()].reverse()) {
      traceOverlay(pen, this.view, overlay, overlayColour(order), this.picture.outlined && order === 0);
    }
    ringHighlights(pen, this.view, shapes, this.paint.flags);
  }

  // The row of the unit painted at a place, or else within three pixels of it; -1 if there is none.
  rowAt(latlng) {
    if (!this.raster) this.repaint();
    if (!this.raster) return -1;
    const { owner, width, height } = this.raster, { west, north, zoom } = this.view, place = MERCATOR.project(latlng);
    const across = Math.floor((place.x - west) * zoom), down = Math.floor((north - place.y) * zoom);
    for (let reach = 0; reach <= 3 * OVERSAMPLE; reach++) {
      for (let y = Math.max(0, down - reach); y <= Math.min(height - 1, down + reach); y++) {
        for (let x = Math.max(0, across - reach); x <= Math.min(width - 1, across + reach); x++) {
          if (owner[y * width + x] >= 0) return owner[y * width + x];
        }
      }
    }
    return -1;
  }

  async hover(event) {
    const { card, picture } = this;
    this.pointer = event;
    const row = event && !this.drawing.corners.length ? this.rowAt(event.latlng) : -1;
    if (row < 0) return void (card.hidden = true);
    const files = ["names", "details"].map((role) => this.load(role, picture[role], readFile));
    const [names, details] = await Promise.all(files).catch(() => []);
    if (this.pointer !== event || !details) return;
    fillCard(card, names, details, row);
    card.hidden = false;
    const { x, y } = event.containerPoint, size = this.map.getSize();
    card.style.left = `${Math.max(0, x + 14 + card.offsetWidth > size.x ? x - 14 - card.offsetWidth : x + 14)}px`;
    card.style.top = `${Math.max(0, Math.min(y + 14, size.y - card.offsetHeight))}px`;
  }

  send(kind, corners) {
    if (!this.picture) return;
    const points = corners.map((corner) => MERCATOR.project(corner)).map(({ x, y }) => [x, y]);
    const row = this.rowAt(corners[0]);
    // The time makes a second click on the same spot a new value.
    window.Streamlit.setComponentValue({ kind, points, row, layer: this.picture.layer, time: Date.now() });
  }
}

function showPicture(map, encoded) {
  window.unitMap ??= new UnitMap(map);
  window.unitMap.show(JSON.parse(atob(encoded)));
}
