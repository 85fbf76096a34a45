// The map without a mouse: the arrows move it under a cross, and Space or Enter acts where the cross is.
"use strict";

const KEY_HINTS = {
  none: "Arrows move the map, + and − zoom, Enter chooses what is under the cross",
  point: "Arrows move the map, + and − zoom, Enter places the point at the cross",
  shape: "Arrows move the map, Space sets a corner at the cross, Enter finishes, Backspace undoes",
};

class Keyboard {
  constructor(owner) {
    const { map, card, drawing } = owner, container = map.getContainer();
    Object.assign(this, { container, legend: owner.legend });
    element("div", "cross", container);
    this.hint = element("div", "keys", container);
    this.hint.id = "keys";
    container.setAttribute("role", "application");
    container.setAttribute("aria-describedby", "keys");
    card.setAttribute("role", "status");
    document.documentElement.lang = "en";
    // A long legend scrolls, so the keyboard must be able to reach it.
    Object.assign(owner.legend, { tabIndex: 0, role: "group", ariaLabel: "Legend" });

    const inUse = () => container.classList.contains("by-keyboard");
    const read = () => inUse() && owner.hover({ latlng: map.getCenter(), containerPoint: map.getSize().divideBy(2) });
    container.addEventListener("pointerdown", () => container.classList.remove("by-keyboard"));
    container.addEventListener("blur", () => container.classList.remove("by-keyboard"));
    container.addEventListener("keyup", ({ target, key }) => {
      if (target !== container || !(key === "Tab" || key.startsWith("Arrow"))) return;
      container.classList.add("by-keyboard");
      read();
    });
    map.on("moveend", read);
    container.addEventListener("keydown", (event) => {
      if (event.target !== container || ![" ", "Enter"].includes(event.key)) return;
      event.preventDefault();
      if (event.key === "Enter" && drawing.complete) drawing.finish();
      else if (inUse()) owner.choose(map.getCenter());
    });
  }

  describe({ draw, light: { legend } }) {
    const name = `Map: ${legend.title}`;
    this.container.setAttribute("aria-label", name);
    this.hint.textContent = KEY_HINTS[draw ?? "none"] ?? KEY_HINTS.shape;
    document.title = name;
    if (window.frameElement) window.frameElement.ariaLabel = name;
  }
}
