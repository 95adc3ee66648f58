// Tables that change many times a second. Only what differs is touched, so focus, hover and clicks survive.

const SPARE_ROWS = 12; // Filled in above and below those in view. The rest stay blank until they are scrolled to.
const HOLD_MS = 1500; // How long rows keep their places after the pointer has moved over them.

export const byId = (id) => document.getElementById(id);

// Describes an element. A child is another description or a text, and never markup.
export const h = (tag, attributes, ...children) => ({ tag, attributes, children });

function setAttribute(element, name, value) {
  if (name.startsWith("--")) element.style.setProperty(name, value);
  else if (value == null || value === false) element.removeAttribute(name);
  else element.setAttribute(name, value);
}

function patch(element, { attributes, children }) {
  const before = element.drawn ?? {};
  for (const name in { ...before, ...attributes }) {
    if (before[name] !== attributes[name]) setAttribute(element, name, attributes[name]);
  }
  element.drawn = attributes;
  children.forEach((child, index) => {
    let node = element.childNodes[index];
    if (!node || node.localName !== child?.tag) {
      const made = child?.tag ? document.createElement(child.tag) : new Text();
      if (node) node.replaceWith(made);
      else element.append(made);
      node = made;
    }
    if (child?.tag) patch(node, child);
    else if (node.data !== String(child || "")) node.data = child || "";
  });
  while (element.childNodes.length > children.length) element.lastChild.remove();
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Replaces a drop-down's [value, label] pairs if they differ, and keeps the choice if it is still offered.
export function setOptions(select, pairs, fallback) {
  const offered = JSON.stringify(pairs);
  if (select.offered === offered) return;
  const chosen = select.value;
  select.offered = offered;
  select.replaceChildren(...pairs.map(([value, label]) => new Option(label ?? value, value)));
  const kept = [chosen, fallback].find((wanted) => pairs.some(([value]) => String(value) === wanted));
  if (kept !== undefined) select.value = kept;
}

// This is `setOptions` for a choice that is sent. One that is no longer offered stays chosen, disabled and marked.
export function setOptionsKeepingChoice(select, pairs, fallback) {
  const [option] = select.selectedOptions;
  const isWithdrawn = option && !pairs.some(([value]) => String(value) === option.value);
  const withdrawn = isWithdrawn ? [[option.value, option.disabled ? option.text : `No longer offered: ${option.text}`]] : [];
  setOptions(select, [...pairs, ...withdrawn], fallback);
  if (isWithdrawn) select.selectedOptions[0].disabled = true;
}

export class Rows {
  #elements = new Map();
  #wanted = [];
  #isWaiting = false;
  #first = 0;
  #last = 2 * SPARE_ROWS;
  pinned = null; // The key of a row that stays although it has left the list.

  // `describe` makes a row from its facts. `actions` answer the clicks on elements with data-act, by the same facts.
  constructor(pane, describe, actions = {}) {
    this.body = pane.querySelector("tbody");
    this.emptyNote = pane.querySelector(".empty-note");
    this.describe = describe;
    const measure = () => {
      const height = pane.querySelector("thead").offsetHeight;
      if (!height) return;
      this.#first = pane.scrollTop / height - SPARE_ROWS;
      this.#last = (pane.scrollTop + pane.clientHeight) / height + SPARE_ROWS;
      if (this.#wanted.length) this.show();
    };
    pane.addEventListener("scroll", measure);
    new ResizeObserver(measure).observe(pane);
    this.body.addEventListener("click", ({ target }) => {
      const act = target.closest("[data-act]")?.dataset.act;
      const row = target.closest("tr");
      if (act && row.facts && !row.classList.contains("gone")) actions[act](...row.facts);
    });
  }

  element(key) {
    return this.#elements.get(key);
  }

  // Each row is its key followed by its facts. One whose facts are the same objects as before is not drawn again.
  show(rows = this.#wanted) {
    this.#wanted = rows;
    if (this.#isWaiting) return;
    this.#isWaiting = true;
    whenNotPressed(this.body, () => {
      this.#isWaiting = false;
      this.#draw();
    });
  }

  #draw() {
    // Rows must not move away from someone who is aiming at one.
    const isAimedAt = performance.now() - pointerMovedAt < HOLD_MS && this.body.matches(":hover");
    const keys = new Set(this.#wanted.map(([key]) => key));
    let isBehind = false;
    for (const [key, element] of this.#elements) {
      if (keys.has(key)) continue;
      if (isAimedAt || key === this.pinned) {
        element.classList.add("gone");
        isBehind ||= isAimedAt;
      } else {
        element.remove();
        this.#elements.delete(key);
      }
    }
    let next = null;
    for (let index = this.#wanted.length - 1; index >= 0; index -= 1) {
      const [key, ...facts] = this.#wanted[index];
      const isNear = (index >= this.#first && index <= this.#last) || key === this.pinned;
      let element = this.#elements.get(key);
      if (!element && isAimedAt) {
        isBehind = true;
        continue;
      }
      if (!element) {
        element = this.body.insertBefore(document.createElement("tr"), next);
        this.#elements.set(key, element);
      }
      if (element.isNear !== isNear || facts.some((fact, place) => fact !== element.facts[place])) {
        const row = this.describe(...facts);
        patch(element, isNear || row.attributes.class === "heading" ? row : { ...row, children: [] });
        Object.assign(element, { facts, isNear });
      }
      if (element.classList.contains("gone")) element.classList.remove("gone");
      next = element;
    }
    if (this.emptyNote) this.emptyNote.hidden = this.#elements.size > 0;
    clearTimeout(this.catchingUp);
    if (isBehind) this.catchingUp = setTimeout(() => this.show(), 200);
  }
}
