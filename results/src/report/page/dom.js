// Building the page. Text only ever becomes text nodes, so no file name can be markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function drawing(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function meter(share) {
  return element("div", { class: "meter" }, element("i", { style: `width: ${100 * share}%` }));
}

export const tag = (text, tone = "plain") => element("span", { class: `tag ${tone}` }, text);

export const digits = (number, count = 3) => String(Number(number.toPrecision(count)));

export function download(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function saveButton(format, onclick) {
  return element("button", { type: "button", class: "save", title: `Save as ${format}`, onclick }, format);
}

export const grouped = (number) => number.toLocaleString("en");

export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${seconds.toFixed(1)} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

// Fills `place` with buttons that call `go` with the first item of the page before or after.
export function pager(place, first, size, total, go) {
  const hadFocus = [...place.children].indexOf(document.activeElement);
  const step = (text, label, to) => {
    const button = element("button", { type: "button", "aria-label": label, onclick: () => go(to) }, text);
    button.disabled = to < 0 || to >= total;
    return button;
  };
  place.replaceChildren();
  if (total <= size) return;
  const range = `${grouped(first + 1)}–${grouped(Math.min(first + size, total))} of ${grouped(total)}`;
  const [back, on] = [step("‹", "Previous page", first - size), step("›", "Next page", first + size)];
  place.append(element("span", {}, range), back, on);
  place.children[hadFocus]?.focus({ preventScroll: true });
}
