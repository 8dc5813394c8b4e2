// Builds and updates elements. Whatever is not an element becomes a text node, so a name can never become markup.

const ICONS = {
  check: 'M3 8.5l3.2 3.2L13 4.8',
  question: 'M5.4 5.6a2.6 2.6 0 1 1 3.9 2.3C8.5 8.4 8 8.9 8 9.9M8 13v.01',
  alert: 'M8 2.8v6.4M8 13v.01',
  clock: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M8 5v3.2l2 1.3',
  box: 'M2.5 5L8 2.2 13.5 5v6L8 13.8 2.5 11zM2.5 5L8 7.8 13.5 5M8 7.8v6',
  cross: 'M4 4l8 8M12 4l-8 8',
  barred: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M3.8 3.8l8.4 8.4',
  urgent: 'M3.5 4l4 4-4 4M8.5 4l4 4-4 4',
  plus: 'M8 3v10M3 8h10',
  minus: 'M3 8h10',
  back: 'M10 3.5L5.5 8l4.5 4.5',
  next: 'M6 3.5L10.5 8 6 12.5',
  play: 'M5 3l8 5-8 5z',
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  upload: 'M8 10.5V2.5M4.8 5.5L8 2.3l3.2 3.2M2.5 10.5v3h11v-3',
  moon: 'M13.3 9.6A5.6 5.6 0 0 1 6.4 2.7a5.7 5.7 0 1 0 6.9 6.9z',
  bars: 'M2.5 4h6M5.5 8h8M3.5 12h6',
};

const MONEY = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const NUMBER = new Intl.NumberFormat('en', { maximumFractionDigits: 3 });

export const money = (amount) => MONEY.format(amount);
export const number = (amount) => NUMBER.format(amount);
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? '' : 's'}`;
export const sentence = (text) => text.replace(/^./, (first) => first.toUpperCase()).replace(/[^.?!]$/, '$&.');

const isShown = (child) => child !== null && child !== undefined && child !== false && child !== '';
const nodesOf = (children) =>
  children.flat(Infinity).filter(isShown).map((child) => (child instanceof Node ? child : new Text(child)));

function dress(element, classes, attributes, children) {
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) {
      // A handler that returned false would cancel its event.
      element[name] = (event) => void value(event);
    } else if (value !== null && value !== undefined && value !== false) {
      element.setAttribute(name, value === true ? '' : value);
    }
  }
  nodesOf(children).forEach((node) => element.append(node));
  return element;
}

/** An element, from its tag and classes as in `button.primary`. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split('.');
  return dress(document.createElement(tag), classes, attributes, children);
}

export function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split('.');
  return dress(document.createElementNS('http://www.w3.org/2000/svg', tag), classes, attributes, children);
}

export const icon = (name) =>
  svg('svg.icon', { viewBox: '0 0 16 16', 'aria-hidden': 'true' }, svg('path', { d: ICONS[name] }));

export const iconButton = (name, label, onclick, attributes = {}) =>
  h('button.square', { type: 'button', 'aria-label': label, title: label, onclick, ...attributes }, icon(name));

/** A state in a tone, a sign and a word, so that the tone is never needed. */
export const pill = (tone, sign, words) => h(`span.pill.${tone}`, {}, icon(sign), words);

export const nothing = (sign, title, ...advice) =>
  h('div.nothing', {}, icon(sign), h('h3', {}, title), advice.map((line) => h('p', {}, line)));

/** A heading that begins with `>` makes its column one of numbers. */
export function table(headings, rows) {
  const kind = (column) => (headings[column].startsWith('>') ? '.figure' : '');
  const heading = (text, column) => h(`th${kind(column)}`, { scope: 'col' }, text.replace('>', ''));
  const row = (cells) => h('tr', {}, cells.map((cell, column) => h(`td${kind(column)}`, {}, cell)));
  return h('table', {}, h('thead', {}, h('tr', {}, headings.map(heading))), h('tbody', {}, rows.map(row)));
}

function patchAll(parent, nodes) {
  const old = [...parent.childNodes];
  nodes.forEach((node, place) => (place < old.length ? patch(old[place], node) : parent.append(node)));
  old.slice(nodes.length).forEach((node) => node.remove());
}

function patch(old, node) {
  if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key) {
    old.replaceWith(node);
  } else if (old instanceof Text) {
    if (old.data !== node.data) old.data = node.data;
  } else {
    old.getAttributeNames().filter((name) => !node.hasAttribute(name)).forEach((name) => old.removeAttribute(name));
    for (const { name, value } of node.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    old.onclick = node.onclick;
    patchAll(old, [...node.childNodes]);
  }
}

/**
 * Gives `parent` these children, changing as little as it can, so that a live update takes away neither the focus
 * nor a button under a finger. An element never turns into one with another `data-key`. Only `onclick` is carried over.
 */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  patchAll(parent, nodesOf(children));
  if (focused && !focused.isConnected) {
    const heir = [...parent.querySelectorAll('[data-key]')].find((it) => it.dataset.key === focused.dataset.key);
    (heir ?? parent.closest('[tabindex]'))?.focus({ preventScroll: true });
  }
}

/** A browser may forbid storage, and the pages then only forget. */
export function remembered(storage, name, value) {
  try {
    if (value === null) window[storage].removeItem(name);
    else if (value !== undefined) window[storage].setItem(name, value);
    return window[storage].getItem(name);
  } catch {
    return null;
  }
}

export const isDark = () => document.documentElement.dataset.theme === 'dark';

/** Follows the system's theme until the button is used. The document hears of each change as `theme`. */
export function themeButton() {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const ofSystem = () => (system.matches ? 'dark' : 'light');
  const button = iconButton('moon', 'Dark theme', () => {
    const theme = isDark() ? 'light' : 'dark';
    remembered('localStorage', 'cellbid-theme', theme === ofSystem() ? null : theme);
    apply(theme);
  });
  function apply(theme = remembered('localStorage', 'cellbid-theme') ?? ofSystem()) {
    document.documentElement.dataset.theme = theme;
    button.setAttribute('aria-pressed', isDark());
    document.dispatchEvent(new Event('theme'));
  }
  system.addEventListener('change', () => apply());
  apply();
  return button;
}
