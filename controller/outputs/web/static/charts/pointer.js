// Shows a chart's values at the mouse, under a finger, or where the arrow keys have moved to.
//
// A chart's `pointing` has `describe(index, row)`, which gives lines of text, and may have
// `open(index)`, for a click or Enter, and `rows`, the number of cells from the top of the plot to the bottom.

import { element } from "../dom.js";

const STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };
const ROW_STEPS = { ArrowUp: -1, ArrowDown: 1 };
const OFFSET_PX = 12;
const within = (value, least, most) => Math.max(least, Math.min(value, most));

export class Pointer {
  constructor(area) {
    this.area = area;
    this.index = null;
    this.row = 0;
    this.hairline = element("div", [], "hairline", { hidden: true });
    this.readout = element("div", [], "readout", { hidden: true, role: "status" });
    area.addEventListener("pointermove", (event) => this.follow(event));
    area.addEventListener("pointerdown", (event) => {
      const before = this.index;
      this.follow(event);
      this.pressedTwice = this.index === before; // a finger shows the values first, and opens at the second tap
    });
    area.addEventListener("click", () => this.pressedTwice && this.open());
    area.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.moveTo(null));
    area.addEventListener("blur", () => this.moveTo(null));
    area.addEventListener("keydown", (event) => this.press(event));
  }

  attach(plot, pointing) {
    Object.assign(this, { plot, pointing });
    this.area.classList.toggle("opens", Boolean(pointing.open));
    this.hairline.classList.toggle("cell", Boolean(pointing.rows));
    plot.over.append(this.hairline, this.readout);
    this.moveTo(this.index);
  }

  follow(event) {
    if (!this.plot) return;
    const box = this.plot.over.getBoundingClientRect();
    this.row = Math.floor(((event.clientY - box.top) / box.height) * (this.pointing.rows ?? 1));
    this.moveTo(this.plot.posToIdx(event.clientX - box.left));
  }

  press(event) {
    if (event.key in STEPS) this.moveTo(this.index === null && Number.isFinite(STEPS[event.key]) ? 0 : this.index + STEPS[event.key]);
    else if (event.key in ROW_STEPS && this.pointing.rows) {
      this.row += ROW_STEPS[event.key];
      this.moveTo(this.index ?? 0);
    } else if (event.key === "Enter") this.open();
    else if (event.key === "Escape") this.moveTo(null);
    else return;
    event.preventDefault();
  }

  open() {
    const { index } = this;
    if (index === null || !this.pointing.open) return;
    this.pointing.open(index);
  }

  moveTo(index) {
    this.hairline.hidden = this.readout.hidden = index === null;
    this.index = index === null ? null : within(index, 0, this.plot.data[0].length - 1);
    if (index === null) return;
    const { rows, describe } = this.pointing;
    this.row = within(this.row, 0, (rows ?? 1) - 1);
    this.readout.replaceChildren(...describe(this.index, this.row).filter(Boolean).map((line) => element("p", line)));
    const x = this.plot.valToPos(this.plot.data[0][this.index], "x");
    const room = this.plot.over.clientWidth;
    const width = this.readout.offsetWidth;
    this.hairline.style.left = `${x}px`;
    if (rows) this.hairline.style.top = `${(100 * (this.row + 0.5)) / rows}%`;
    this.readout.style.left = `${within(x > room / 2 ? x - OFFSET_PX - width : x + OFFSET_PX, -this.plot.over.offsetLeft, room - width)}px`;
  }
}
