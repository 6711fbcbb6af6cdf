"use strict";

// In a notebook, scrolling would move the cells around the page too.
const isInWindow = window.self === window.top;
document.body.classList.toggle("in-window", isInWindow);

const stepOf = (element) => Number(element.dataset.step);

/** Make one search steppable, and return its handler of keys. */
function animate(search) {
  const tokens = [...search.querySelectorAll(".token")];
  const panels = search.querySelectorAll(".decision");
  const slider = search.querySelector("input");
  const last = panels.length - 1;

  function show(wanted, scrolls = isInWindow) {
    const step = Math.max(0, Math.min(last, wanted));
    const current = step ? tokens.findIndex((token) => stepOf(token) === step) : -1;
    const offsets = step ? tokens[current].dataset.saw.split(" ") : [];
    const isDecided = (i) => i in tokens && stepOf(tokens[i]) <= step;
    const joinsPrevious = (i) => isDecided(i) && isDecided(i - 1) && !("first" in tokens[i].dataset);
    tokens.forEach((token, i) => {
      token.classList.toggle("decided", isDecided(i));
      token.classList.toggle("opens", isDecided(i) && !joinsPrevious(i));
      token.classList.toggle("closes", isDecided(i) && !joinsPrevious(i + 1));
      token.classList.toggle("current", i === current);
      token.classList.toggle("seen", offsets.includes(String(i - current)));
      token.setAttribute("aria-current", i === current ? "step" : "false");
    });
    for (const panel of panels) panel.hidden = stepOf(panel) !== step;
    slider.value = step;
    search.querySelector("output").value = `Step ${step} of ${last}`;
    if (step && scrolls) tokens[current].scrollIntoView({ block: "nearest" });
  }

  function press(key) {
    const step = slider.valueAsNumber;
    const wanted = { Home: 0, ArrowLeft: step - 1, ArrowRight: step + 1, End: last }[key];
    if (wanted !== undefined) show(wanted);
    return wanted !== undefined;
  }

  slider.max = last;
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  for (const token of tokens) token.addEventListener("click", () => show(stepOf(token)));
  for (const button of search.querySelectorAll("[data-key]")) {
    button.addEventListener("click", () => press(button.dataset.key));
  }
  search.querySelector(".controls").hidden = false;
  const asked = search.querySelector("[data-asked]");
  show(asked ? stepOf(asked) : last, Boolean(asked) && search === document.querySelector(".search"));
  return press;
}

const handlers = new Map([...document.querySelectorAll(".search")].map((x) => [x, animate(x)]));

for (const menu of document.querySelectorAll("select")) {
  const searches = menu.closest(".component").querySelectorAll(".search");
  const choose = () => searches.forEach((search, i) => (search.hidden = i !== menu.selectedIndex));
  menu.addEventListener("change", choose);
  choose();
}

// Keys go to the component that was last used, also when its focused element has been hidden.
let active = document.querySelector(".component");
for (const type of ["focusin", "pointerdown"]) {
  document.addEventListener(type, (event) => (active = event.target.closest(".component") ?? active));
}
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("select")) return;
  const press = handlers.get(active.querySelector(".search:not([hidden])"));
  if (press(event.key)) event.preventDefault();
});

// In a notebook, the frame takes the height of its content.
if (window.frameElement) {
  const fit = () => (frameElement.style.height = `${document.body.offsetHeight + 1}px`);
  new ResizeObserver(fit).observe(document.body);
}
