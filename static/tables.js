// A table that is too wide for its box is tightened step by step until it fits, so that no column is out of sight.
// One that cannot fit, such as a grid of periods, keeps its look and scrolls. The steps are styled in site.css.
"use strict";

(() => {
  const STEPS = ["compact", "compact wrapped", "compact wrapped stacked"];
  const HOPELESS_WIDTH_RATIO = 2;

  const isTooWide = (table) => table.offsetWidth > table.parentElement.clientWidth + 1;

  // Browsers break a date or a code at a hyphen, and never a product's name at an underscore. This reverses both.
  function markBreaks(table) {
    const walker = document.createTreeWalker(table, NodeFilter.SHOW_TEXT);
    const texts = [];
    while (walker.nextNode()) texts.push(walker.currentNode);
    for (const text of texts) {
      if (!/\S[-_]/.test(text.data) || text.parentElement.closest(".word, .wraps, .clip, .badge, .btn, select, textarea, svg")) continue;
      const words = text.data.split(/(\s+)/).flatMap((word) => (/[-_]/.test(word) ? unbreakableParts(word) : word));
      text.replaceWith(...words);
    }
  }

  function unbreakableParts(word) {
    return word.split(/(?<=_)/).flatMap((part, n) => {
      const piece = Object.assign(document.createElement("bdi"), { className: "word", textContent: part });
      return n ? [document.createElement("wbr"), piece] : piece;
    });
  }

  function fit(table) {
    delete table.dataset.fit;
    if (!isTooWide(table) || table.offsetWidth > HOPELESS_WIDTH_RATIO * table.parentElement.clientWidth) return;
    for (const step of STEPS) {
      if (step.includes("wrapped")) markBreaks(table);
      table.dataset.fit = step;
      if (!isTooWide(table)) return;
    }
    delete table.dataset.fit;
  }

  function fitAll(root) {
    root.querySelectorAll(".shell:not(.full-screen) main table.table").forEach(fit);
    const shortened = [...root.querySelectorAll("td.clip:not([title])")].filter((cell) => cell.scrollWidth > cell.clientWidth);
    for (const cell of shortened) cell.title = cell.textContent.replace(/\s+/g, " ").trim();
  }

  fitAll(document);
  addEventListener("resize", () => fitAll(document));
  document.addEventListener("htmx:afterSwap", ({ target }) => fitAll(target));
})();
