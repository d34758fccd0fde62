"use strict";
// Zoom, drag, hover and search for the map that drawing.py draws. Ids reach the page only through textContent.
for (const map of document.querySelectorAll(".map")) {
  const MOST_ZOOM = 500, REACH_PIXELS = 14;
  const svg = map.querySelector(".network"), tip = map.querySelector(".tip"), ring = map.querySelector(".pointed");
  const finder = map.querySelector("input");
  const nodes = JSON.parse(map.dataset.nodes).map(([name, x, y, about]) => ({ name, x, y, about }));
  const { width, height } = svg.viewBox.baseVal;
  let zoom = 1, centre = { x: width / 2, y: height / 2 }, held = null;

  const within = (value, low, high) => Math.min(Math.max(value, low), high);
  const under = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function draw() {
    const w = width / zoom, h = height / zoom;
    centre = { x: within(centre.x, w / 2, width - w / 2), y: within(centre.y, h / 2, height - h / 2) };
    svg.setAttribute("viewBox", `${centre.x - w / 2} ${centre.y - h / 2} ${w} ${h}`);
    svg.style.setProperty("--shrink", 1 / zoom);
    show(null);
  }

  function zoomBy(factor, fixed) {
    const before = zoom;
    zoom = within(zoom * factor, 1, MOST_ZOOM);
    const kept = before / zoom;
    centre = { x: fixed.x + (centre.x - fixed.x) * kept, y: fixed.y + (centre.y - fixed.y) * kept };
    draw();
    return zoom !== before;
  }

  function show(node) {
    tip.hidden = !node;
    ring.style.display = node ? "inline" : "none";
    if (!node) return;
    ring.setAttribute("transform", `translate(${node.x} ${node.y})`);
    tip.textContent = `${node.name}\n${node.about}`;
    const at = new DOMPoint(node.x, node.y).matrixTransform(svg.getScreenCTM()), frame = map.getBoundingClientRect();
    tip.style.left = `${within(at.x - frame.left + 14, 0, frame.width - tip.offsetWidth)}px`;
    tip.style.top = `${at.y - frame.top + 14}px`;
  }

  function nearest(point) {
    let best = null, least = REACH_PIXELS / svg.getScreenCTM().a;
    for (const node of nodes) {
      // In a crowd, the node under a sensor's symbol is the one that is meant.
      const distance = Math.hypot(node.x - point.x, node.y - point.y) / (node.about.endsWith("sensor") ? 2 : 1);
      if (distance < least) [best, least] = [node, distance];
    }
    return best;
  }

  svg.addEventListener("wheel", (event) => {
    // With the whole network in view, the wheel scrolls the page on down.
    if (zoomBy(1.3 ** -within(event.deltaY / (event.deltaMode ? 3 : 100), -2, 2), under(event))) event.preventDefault();
  }, { passive: false });
  svg.addEventListener("dblclick", (event) => zoomBy(2, under(event)));
  svg.addEventListener("pointerdown", (event) => {
    held = under(event);
    svg.setPointerCapture(event.pointerId);
    show(nearest(held));
  });
  for (const type of ["pointerup", "pointercancel"]) svg.addEventListener(type, () => { held = null; });
  svg.addEventListener("pointerleave", (event) => { if (event.pointerType !== "touch") show(null); });
  svg.addEventListener("pointermove", (event) => {
    const point = under(event);
    if (!held) return show(nearest(point));
    centre = { x: centre.x + held.x - point.x, y: centre.y + held.y - point.y };
    draw();
  });
  for (const button of map.querySelectorAll("button")) {
    button.addEventListener("click", () => zoomBy(Number(button.dataset.zoom), centre));
  }
  finder.addEventListener("input", () => finder.setCustomValidity(""));
  finder.addEventListener("change", () => {
    const sought = finder.value.trim();
    const node = nodes.find(({ name }) => name === sought)
      ?? nodes.find(({ name }) => name.toLowerCase() === sought.toLowerCase());
    if (node) {
      zoom = Math.max(zoom, Math.sqrt(nodes.length) / 5);
      centre = node;
      draw();
      show(node);
    } else if (sought) {
      finder.setCustomValidity("There is no such node.");
      finder.reportValidity();
    }
  });
  addEventListener("beforeprint", () => zoomBy(0, centre));
  map.classList.add("live");
}
