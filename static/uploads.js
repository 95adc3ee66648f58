// Taking a file, chosen or dropped.
"use strict";

function takeDrops(form, zone, input) {
  const clearPreview = () => document.getElementById("preview").replaceChildren();
  // A Submit button must not outlive the file and the option that it was made for.
  form.addEventListener("change", clearPreview, { capture: true });
  // On the whole window, or a near miss would make the browser leave the page for the file.
  addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("is-aimed-at");
  });
  addEventListener("dragleave", () => zone.classList.remove("is-aimed-at"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("is-aimed-at");
    const { files } = event.dataTransfer;
    if (files.length === 1) {
      input.files = files;
      input.dispatchEvent(new Event("change", { bubbles: true }));
    } else if (files.length) {
      clearPreview();
      showTrouble("Drop one file at a time.");
    }
  });
}

// A browser refuses to send a file that was saved again after it was chosen, so the form gets a copy in memory.
function keepChosenBytes(input) {
  input.addEventListener("change", async (event) => {
    const [file] = input.files;
    if (event.detail?.isCopy || !file || file.size > Number(input.dataset.maxBytes)) return;
    event.stopPropagation();
    const bytes = await file.arrayBuffer().catch(() => null);
    if (input.files[0] !== file) return;
    if (!bytes) {
      input.value = "";
      showTrouble("This file could not be read. Choose it again.");
      return;
    }
    const copy = new DataTransfer();
    copy.items.add(new File([bytes], file.name, { type: file.type }));
    input.files = copy.files;
    input.dispatchEvent(new CustomEvent("change", { bubbles: true, detail: { isCopy: true } }));
  });
}

if (document.getElementById("drop-zone")) {
  takeDrops(...["upload", "drop-zone", "file"].map((id) => document.getElementById(id)));
}
document.querySelectorAll("input[data-max-bytes]").forEach(keepChosenBytes);
