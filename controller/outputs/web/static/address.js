// What is shown is all in the address, such as #energy?by=month&date=2026-06-01, so Back and bookmarks work.

export function current() {
  const [view, query] = location.hash.slice(1).split("?");
  return { view: view || "live", parameters: Object.fromEntries(new URLSearchParams(query)) };
}

// The present address with some parameters changed. Null removes one.
export function changed(changes) {
  const { view, parameters } = current();
  const kept = Object.entries({ ...parameters, ...changes }).filter(([, value]) => value);
  return `#${view}?${new URLSearchParams(kept)}`;
}

export function go(changes) {
  location.hash = changed(changes);
}

// Points each link with a data-choice at that value of a parameter, and marks the chosen one.
export function offerChoices(container, name, chosen) {
  for (const link of container.querySelectorAll("[data-choice]")) {
    link.href = changed({ [name]: link.dataset.choice });
    link.ariaCurrent = link.dataset.choice === chosen ? "true" : null;
  }
}
