// A chart drawn by uPlot, with a key and a readout. It keeps to the size and theme of its element.

import { element } from "../dom.js";
import { Pointer } from "./pointer.js";

export class Chart {
  constructor(container) {
    this.container = container;
    this.key = element("p", [], "key");
    this.area = element("div", [], "plot", { tabIndex: 0, role: "group", ariaLabel: container.ariaLabel });
    this.pointer = new Pointer(this.area);
    new ResizeObserver(() => this.area.clientWidth && this.plot?.setSize(this.size())).observe(this.area);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.plot?.redraw(true, true));
  }

  size() {
    return { width: this.area.clientWidth, height: this.area.clientHeight };
  }

  // `key` is a list of [label, colour, shape]. `under` and `over` paint beside the series, and `pointing` is
  // described in pointer.js. The other options are uPlot's.
  draw(data, { key = [], under, over, pointing, ...options }) {
    if (!this.area.isConnected) this.container.replaceChildren(this.key, this.area);
    this.key.replaceChildren(...key.filter(Boolean).map(keyEntry));
    const painting = (paint) => (paint ? [(plot) => clipped(plot, paint)] : []);
    const plain = { legend: { show: false }, cursor: { show: false }, select: { show: false }, padding: [10, 20, 0, 0] };
    const hooks = { drawAxes: painting(under), draw: painting(over), ready: [(plot) => this.pointer.attach(plot, pointing)] };
    this.plot?.destroy();
    this.plot = new uPlot({ ...this.size(), ...plain, hooks, ...options }, data, this.area);
  }

  // Leaves the element empty, so that it shows its data-empty text.
  clear() {
    this.plot?.destroy();
    this.plot = null;
    this.container.replaceChildren();
  }
}

function keyEntry([label, colour, shape]) {
  const entry = element("span", label, shape);
  entry.style.setProperty("--colour", `var(${colour})`);
  return entry;
}

function clipped(plot, paint) {
  const { ctx, bbox } = plot;
  const margin = 8 * devicePixelRatio; // room for a mark on the edge
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left - margin, bbox.top - margin, bbox.width + 2 * margin, bbox.height + 2 * margin);
  ctx.clip();
  paint(plot);
  ctx.restore();
}
