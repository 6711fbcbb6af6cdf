"use strict";

const chosen = new Set();

function show() {
  for (const mark of document.querySelectorAll("mark")) {
    mark.classList.toggle("off", chosen.size > 0 && !chosen.has(mark.dataset.type));
  }
  for (const section of document.querySelectorAll("section")) {
    section.hidden = chosen.size > 0 && !section.querySelector("mark:not(.off)");
  }
}

for (const button of document.querySelectorAll(".legend button")) {
  button.addEventListener("click", () => {
    const type = button.dataset.type;
    if (!chosen.delete(type)) chosen.add(type);
    button.setAttribute("aria-pressed", chosen.has(type));
    show();
  });
}
