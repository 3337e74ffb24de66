// The controls that choose a range of days, and the extent of a chart over it.

import { changed, offerChoices } from "../address.js";
import { DAY_S, daysLater, formatDates, toSeconds } from "../dates.js";
import { element, setLink } from "../dom.js";

const CHOICES = [["31", "Month"], ["92", "3 months"], ["366", "Year"], ["", "All"]];
const FEWEST_DAYS = 7; // on a chart, so that one day does not fill it
const MEAN_DAYS = { day: 1, week: 7, month: 30.44 };

export class RangeControls {
  constructor(container) {
    this.earlier = element("a", "‹", "", { ariaLabel: "Earlier" });
    this.later = element("a", "›", "", { ariaLabel: "Later" });
    this.title = element("h2");
    this.choices = element("div", CHOICES.map(choiceLink), "choices");
    container.append(element("div", [this.earlier, this.title, this.later], "stepper"), this.choices);
  }

  show({ first, last, earliest, latest }, days = "") {
    this.title.textContent = formatDates(first, last);
    const next = daysLater(last, Number(days));
    setLink(this.earlier, first > earliest && changed({ date: daysLater(first, -1) }));
    setLink(this.later, last < latest && changed({ date: days && next < latest ? next : null }));
    offerChoices(this.choices, "days", days);
  }
}

function choiceLink([days, label]) {
  const link = element("a", label);
  link.dataset.choice = days;
  return link;
}

// The x of each day, week or month, their width, and a scale that holds them all.
export function timeline({ dates, span, first, last }) {
  const width = MEAN_DAYS[span] * DAY_S;
  const middles = dates.map((date) => toSeconds(date) + (width - DAY_S) / 2);
  const end = Math.max(toSeconds(last) + DAY_S / 2, middles.at(-1) + width / 2);
  const range = [Math.min(toSeconds(first) - DAY_S / 2, middles[0] - width / 2, end - FEWEST_DAYS * DAY_S), end];
  return { middles, width, scale: { range } };
}
