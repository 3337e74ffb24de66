// Dates and times in words.
//
// The history's are the gateway's local ones, as text such as "2026-06-01T12:00:05". They are handled as if
// in UTC, so that the visitor's own time zone moves nothing. The live view's are ages.

export const DAY_S = 86400;
const DAY = { day: "numeric", month: "short", year: "numeric" };

const parse = (text) => new Date(`${text.slice(0, 10)}T00:00Z`);
const isoDate = (date) => date.toISOString().slice(0, 10);

export const toSeconds = (text) => parse(text) / 1000;
export const fromSeconds = (seconds) => isoDate(new Date(seconds * 1000));
export const daysLater = (text, days) => fromSeconds(toSeconds(text) + days * DAY_S);
export const formatDate = (text, parts = DAY) => parse(text).toLocaleDateString([], { timeZone: "UTC", ...parts });
export const formatDates = (first, last) => new Intl.DateTimeFormat([], { timeZone: "UTC", ...DAY }).formatRange(parse(first), parse(last));
export const timeOfDay = (text) => text?.slice(11, 16) ?? "";
export const dateAndTime = (text) => (text ? `${formatDate(text)}, ${timeOfDay(text)}` : "time unknown");

// The first day of a later month.
export function monthsLater(text, months) {
  const date = parse(text);
  return isoDate(new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + months)));
}

// The name of the day, week, month or year that starts on a date.
export function spanName(text, span) {
  if (span === "year") return text.slice(0, 4);
  if (span === "month") return formatDate(text, { month: "long", year: "numeric" });
  return span === "week" ? `Week from ${formatDate(text)}` : formatDate(text, { weekday: "short", ...DAY });
}

export function clockTime(date) {
  return date.toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
}

export function moment(ageSeconds) {
  if (ageSeconds === null) return "time unknown";
  const date = new Date(Date.now() - ageSeconds * 1000);
  if (date.toDateString() === new Date().toDateString()) return clockTime(date);
  return `${date.toLocaleDateString([], { day: "numeric", month: "short" })} ${clockTime(date)}`;
}
